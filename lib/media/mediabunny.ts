import type { Input } from 'mediabunny';
import type { ByteSource } from '../base/bytes/byte-source';
import { opensWithBox } from '../base/bytes/sniff';
import { firstLine, isBug, ReeltakeError, toReeltakeError } from '../base/errors';
import { MIB } from '../base/limits';

let library: typeof import('mediabunny') | undefined;

/** Loaded on first use: a plain MP4 download never needs it. */
export function mediabunny(): typeof import('mediabunny') {
  if (library) return library;
  library = require('mediabunny') as typeof import('mediabunny');
  // It would print notes on odd input to the console, and what matters of them comes as errors.
  library.Logging.level = library.LogLevel.Silent;
  return library;
}

/** The library gave up on the bytes that it was handed. */
export class BadMediaError extends ReeltakeError {
  readonly reason: string;

  constructor(cause: unknown) {
    const reason = firstLine(cause).replace(/\.$/, '');
    super('unsupported', `The media cannot be read (${reason}). Try another rendition (-F, -f).`, { cause });
    this.reason = reason;
  }
}

/** For what a library call throws. A failure of our reads and writes comes back through it, and stays as it is. */
export function libraryError(error: unknown): unknown {
  const { name, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return error instanceof ReeltakeError || syscall || name === 'AbortError' ? error : new BadMediaError(error);
}

/** Runs library calls. On bad bytes they throw anything, even a TypeError, so keep our own logic out of `calls`. */
export async function byLibrary<T>(calls: () => Promise<T>): Promise<T> {
  try {
    return await calls();
  } catch (error) {
    throw libraryError(error);
  }
}

/** Runs our code for the library. A bug is labelled here, or it would come back as the library's own failure. */
export async function forLibrary<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw isBug(error) ? toReeltakeError(error) : error;
  }
}

/** The library knows an MP4 only by a leading `ftyp`. Another leading box is shown as one, which moves no offset. */
function asFileType(head: Buffer): Buffer {
  const type = head.toString('latin1', 4, 8);
  if (/^(ftyp|styp|moov|moof)$/.test(type) || !opensWithBox(head)) return head;
  const renamed = Buffer.from(head);
  renamed.write('ftyp', 4);
  return renamed;
}

export function openInput(source: ByteSource, prefetchProfile: 'none' | 'fileSystem' = 'fileSystem'): Input {
  const { ADTS, CustomSource, FLAC, Input, MATROSKA, MP3, MP4, MPEG_TS, OGG, QTFF, WAVE, WEBM } = mediabunny();
  return new Input({
    formats: [MP4, QTFF, WEBM, MATROSKA, MPEG_TS, OGG, WAVE, FLAC, ADTS, MP3],
    source: new CustomSource({
      getSize: () => source.size,
      read: (start, end) => forLibrary(() => (start ? source.read(start, end) : source.read(0, end).then(asFileType))),
      prefetchProfile,
      maxCacheSize: 8 * MIB,
      // A failed read-ahead is met again, and reported, by the read that needs those bytes.
      handleUnhandledError: () => {},
    }),
  });
}
