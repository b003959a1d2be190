export type Container = 'mp4' | 'webm' | 'ts' | 'm2ts' | 'ogg' | 'adts' | 'mp3' | 'ac3' | 'flv' | 'wav' | 'flac';
/** `fragment` is a piece of MP4 or WebM that means nothing without its init segment. */
export type Format = Container | 'fragment' | 'hls' | 'dash' | 'vtt' | 'text' | 'unknown';

export const TS_PACKET_BYTES = 188;
/** Camcorders and Blu-ray put four bytes of arrival time before each packet. */
export const M2TS_PACKET_BYTES = 192;
export const TS_SYNC = 0x47;

function isTsAt(bytes: Buffer, offset: number, packets: number, packetBytes = TS_PACKET_BYTES): boolean {
  for (let index = 0; index < packets; index++) if (bytes[offset + index * packetBytes] !== TS_SYNC) return false;
  return true;
}

/** Where TS packets begin behind a disguise, such as an image header. -1 if they do not. */
export function hiddenTsOffset(bytes: Buffer): number {
  for (let at = bytes.indexOf(TS_SYNC); at >= 0; at = bytes.indexOf(TS_SYNC, at + 1)) {
    // A stream opens with a table, which sets the payload-start bit and has a low PID.
    if (bytes[at + 1] === 0x40 && isTsAt(bytes, at, 4)) return at;
  }
  return -1;
}

/** The length of the ID3 tags at `from`. */
export function id3Bytes(bytes: Buffer, from = 0): number {
  let end = from;
  while (bytes.length >= end + 10 && bytes.toString('latin1', end, end + 3) === 'ID3') {
    const footerBytes = (bytes[end + 5] ?? 0) & 0x10 ? 10 : 0;
    end +=
      10 + footerBytes + [...bytes.subarray(end + 6, end + 10)].reduce((size, byte) => size * 128 + (byte & 0x7f), 0);
  }
  return end - from;
}

function sniffText(head: Buffer): Format {
  const hasControls = head.subarray(0, 512).some((byte) => byte < 9 || (byte > 13 && byte < 32));
  // Every TS segment is sniffed several times, and decoding binary as UTF-8 is slow.
  if (hasControls && head[0] === TS_SYNC) return 'unknown';
  const text = head.toString('utf8', 0, 4096).replace(/^[\s\ufeff]+/, '');
  if (text.startsWith('#EXTM3U')) return 'hls';
  if (text.startsWith('WEBVTT')) return 'vtt';
  if (
    text.startsWith('<') &&
    /^<(\w+:)?MPD[\s>]/.test(text.replace(/<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^[>]*(\[.*?\])?>\s*/gs, ''))
  )
    return 'dash';
  return head.length && !hasControls && !text.slice(0, 16).includes('\ufffd') ? 'text' : 'unknown';
}

function sniffAudio(head: Buffer): Format | undefined {
  const at = id3Bytes(head);
  const [first, second = 0] = head.subarray(at, at + 2);
  if (first === 0xff && (second & 0xf6) === 0xf0) return 'adts';
  if (first === 0xff && (second & 0xe0) === 0xe0 && second & 0x06 && second < 0xfe) return 'mp3';
  if (first === 0x0b && second === 0x77) return 'ac3';
  return at ? 'mp3' : undefined;
}

/** Whether these bytes may open an MP4 box. Only the media's own is ever 16 MB or more. */
export function opensWithBox(head: Buffer): boolean {
  const type = head.toString('latin1', 4, 8);
  return head[0] === 0 ? /^[\w ]{4}$/.test(type) : type === 'mdat' && sniffText(head) === 'unknown';
}

/** Any box may come first. The first one that tells a file from a fragment decides, or else the leading one does. */
function sniffBoxes(head: Buffer): Format | undefined {
  if (!opensWithBox(head)) return undefined;
  for (let at = 0, size = 8; size >= 8 && at + 8 <= head.length; at += size) {
    const type = head.toString('latin1', at + 4, at + 8);
    if (/^(ftyp|moov)$/.test(type)) return 'mp4';
    if (/^(styp|moof|sidx|emsg|prft)$/.test(type)) return 'fragment';
    size = head.readUInt32BE(at);
  }
  return /^(free|skip|wide|mdat|uuid|junk|pnot|meta|pdin)$/.test(head.toString('latin1', 4, 8)) ? 'mp4' : undefined;
}

/** Knows a body by its first bytes, since extensions and content types are often wrong. */
export function sniff(head: Buffer): Format {
  const boxes = sniffBoxes(head);
  if (boxes) return boxes;
  const magic = head.toString('latin1', 0, 4);
  if (magic === '\x1aE\xdf\xa3') return 'webm';
  if (magic === '\x1fC\xb6u') return 'fragment';
  if (magic === 'OggS') return 'ogg';
  if (magic === 'fLaC') return 'flac';
  if (magic === 'RIFF' && head.toString('latin1', 8, 12) === 'WAVE') return 'wav';
  if (magic === 'FLV\x01') return 'flv';
  const packets = Math.min(3, Math.floor(head.length / TS_PACKET_BYTES));
  const text = sniffText(head);
  if (text === 'unknown' && packets && isTsAt(head, 0, packets) && !magic.startsWith('GIF8')) return 'ts';
  if (text === 'unknown' && isTsAt(head, 4, 4, M2TS_PACKET_BYTES)) return 'm2ts';
  return sniffAudio(head) ?? text;
}

export function isContainer(format: Format): format is Container {
  return !['fragment', 'hls', 'dash', 'vtt', 'text', 'unknown'].includes(format);
}

/** RSS or Atom. */
export function isFeed(head: Buffer): boolean {
  const text = head
    .toString('latin1', 0, 4096)
    .replaceAll('\0', '')
    .replace(/^[\s\xbb\xbf\xef\xfe\xff]+/, '');
  return (
    text.startsWith('<') &&
    /^<(rss|feed|rdf:RDF)[\s>]/.test(text.replace(/<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*/gs, ''))
  );
}
