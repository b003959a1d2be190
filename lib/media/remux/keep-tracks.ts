import { appendFileSync, writeFileSync } from 'node:fs';
import { blocksOf } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import type { ArrivedSegment } from './feed';

/** Joins a track's segments as they came, for a stream that cannot be remuxed. Returns the extension that suits them. */
export async function joinTrack(segments: AsyncIterable<ArrivedSegment>, path: string): Promise<string> {
  let extension = 'bin';
  let lastInit: Buffer | undefined;
  writeFileSync(path, '');
  for await (const { init, source, format } of segments) {
    if (init && init !== lastInit) appendFileSync(path, init);
    lastInit = init;
    for await (const block of blocksOf(source, 4 * MIB)) appendFileSync(path, block);
    extension = format === 'fragment' ? (init?.[0] === 0x1a ? 'webm' : 'mp4') : format.replace('adts', 'aac');
  }
  return extension;
}
