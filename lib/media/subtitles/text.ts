/** UTF-8, or UTF-16 where a byte order mark says so. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(bytes);
}

export function isTtml(bytes: Buffer): boolean {
  const text = decodeText(bytes.subarray(0, 16_384)).trimStart();
  const opening = text.replace(/<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*/gs, '');
  return /^<([\w.-]+:)?tt[\s>/]/.test(opening);
}
