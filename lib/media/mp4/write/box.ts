type Content = Uint8Array | string;

/** Big-endian 32-bit fields. A negative one is written in two's complement. */
export function words(values: ArrayLike<number>): Buffer {
  return Buffer.from(Int32Array.from(values).buffer).swap32();
}

export function longWords(values: number[]): Buffer {
  return Buffer.from(BigInt64Array.from(values, BigInt).buffer).swap64();
}

/** An MP4 box (ISO/IEC 14496-12, section 4.2). Text is UTF-8. */
export function box(type: string, ...contents: Content[]): Buffer {
  const parts = contents.map((content) => (typeof content === 'string' ? Buffer.from(content) : content));
  const size = parts.reduce((sum, part) => sum + part.length, 8);
  return Buffer.concat([words([size]), Buffer.from(type, 'latin1'), ...parts]);
}

export function versionedBox(type: string, { version = 0, flags = 0 }, ...contents: Content[]): Buffer {
  return box(type, words([(version << 24) | flags]), ...contents);
}

/** A box that states how many rows it has, and then lists them. */
export function tableBox(type: string, columns: number, cells: ArrayLike<number>, version = 0): Buffer {
  return versionedBox(type, { version }, words([cells.length / columns]), words(cells));
}

/** As `box`, in pieces. A long film's tables are tens of megabytes, and would be copied once for each box round them. */
export function boxPieces(type: string, ...contents: Buffer[]): Buffer[] {
  return [words([contents.reduce((sum, part) => sum + part.length, 8)]), Buffer.from(type, 'latin1'), ...contents];
}
