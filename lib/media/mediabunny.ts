import type { Input } from 'mediabunny';
import { MIB } from '../limits';
import type { ByteSource } from './byte-source';

let library: typeof import('mediabunny') | undefined;

/** Loaded on first use: a plain MP4 download never needs it. */
export function mediabunny(): typeof import('mediabunny') {
  if (library) return library;
  library = require('mediabunny') as typeof import('mediabunny');
  // It would print notes on odd input to the console, and what matters of them comes as errors.
  library.Logging.level = library.LogLevel.Silent;
  return library;
}

export function openInput(source: ByteSource, prefetchProfile: 'none' | 'fileSystem' = 'fileSystem'): Input {
  const { ADTS, CustomSource, Input, MATROSKA, MP3, MP4, MPEG_TS, OGG, QTFF, WEBM } = mediabunny();
  return new Input({
    formats: [MP4, QTFF, WEBM, MATROSKA, MPEG_TS, OGG, ADTS, MP3],
    source: new CustomSource({
      getSize: () => source.size,
      read: (start, end) => source.read(start, end),
      prefetchProfile,
      maxCacheSize: 8 * MIB,
      // A failed read-ahead is met again, and reported, by the read that needs those bytes.
      handleUnhandledError: () => {},
    }),
  });
}
