import { closeSync, fstatSync, openSync, readSync, writeSync, writevSync } from 'node:fs';

/** Random access to bytes, wherever they are. A read past the end comes back short. */
export interface ByteSource {
  /** Infinity where a server does not say. */
  size: number;
  read(start: number, end: number): Promise<Buffer>;
}

export function bufferSource(bytes: Buffer): ByteSource {
  return { size: bytes.length, read: async (start, end) => bytes.subarray(start, end) };
}

export function readAt(fd: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, end - start));
  let length = 0;
  while (length < bytes.length) {
    const count = readSync(fd, bytes, length, bytes.length - length, start + length);
    if (!count) break;
    length += count;
  }
  return bytes.subarray(0, length);
}

/** A nearly full disk takes only part of a write, and fails on the next. */
export function writeAt(fd: number, position: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
}

/** Writes buffers end to end in one call, and returns their length. */
export function writeAllAt(fd: number, position: number, buffers: Uint8Array[]): number {
  const total = buffers.reduce((sum, { length }) => sum + length, 0);
  const written = writevSync(fd, buffers, position);
  if (written < total) writeAt(fd, position + written, Buffer.concat(buffers).subarray(written));
  return total;
}

export interface FileSource extends ByteSource {
  close(): void;
}

export function fileSource(path: string): FileSource {
  const fd = openSync(path, 'r');
  const { size } = fstatSync(fd);
  return { size, read: async (start, end) => readAt(fd, start, Math.min(end, size)), close: () => closeSync(fd) };
}

export async function withFile<T>(path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  const source = fileSource(path);
  try {
    return await use(source);
  } finally {
    source.close();
  }
}

export function subSource(source: ByteSource, from: number, to: number = source.size): ByteSource {
  return { size: to - from, read: (start, end) => source.read(from + start, Math.min(from + end, to)) };
}

export function prefixedSource(prefix: Buffer, source: ByteSource): ByteSource {
  return {
    size: prefix.length + source.size,
    async read(start, end) {
      if (end <= prefix.length) return prefix.subarray(start, end);
      const rest = await source.read(Math.max(0, start - prefix.length), end - prefix.length);
      return start < prefix.length ? Buffer.concat([prefix.subarray(start), rest]) : rest;
    },
  };
}

export async function* blocksOf(source: ByteSource, blockBytes: number): AsyncGenerator<Buffer> {
  for (let start = 0; start < source.size; start += blockBytes) yield await source.read(start, start + blockBytes);
}
