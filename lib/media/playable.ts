import type { EncodedPacket, InputVideoTrack } from 'mediabunny';
import { withFile } from '../base/bytes/byte-source';
import { throwIfBug } from '../base/errors';
import { MIB } from '../base/limits';
import { BadMediaError, byLibrary, mediabunny, openInput } from './mediabunny';
import { DamagedFileError, verifyFile } from './verify';

const READ_WHOLE_BYTES = 64 * MIB;
const SPOTS = 100;

/** An H.264 or HEVC frame is a run of units that each state their length, and damage breaks the run. */
function isFramed({ data }: EncodedPacket): boolean {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  let at = 0;
  while (at + 4 < bytes.length && bytes.readUInt32BE(at)) at += 4 + bytes.readUInt32BE(at);
  return at === bytes.length;
}

async function* framesToCheck(
  track: InputVideoTrack,
  size: number,
  seconds: number,
): AsyncGenerator<EncodedPacket | null> {
  const sink = new (mediabunny().EncodedPacketSink)(track);
  if (size <= READ_WHOLE_BYTES) {
    const packets = sink.packets();
    for (;;) {
      const { done, value } = await byLibrary(() => packets.next());
      if (done) return;
      yield value;
    }
  }
  for (let spot = 1; spot <= SPOTS; spot++) yield await byLibrary(() => sink.getPacket((seconds * spot) / SPOTS));
}

/** Why a file would not play, as the end of the sentence "The file …". Frames are read, not decoded. */
export async function playbackProblem(path: string): Promise<string | undefined> {
  try {
    const { container, durationSeconds } = await verifyFile(path);
    if (!durationSeconds) return 'has no length';
    return await withFile(path, async (source) => {
      const input = openInput(source);
      const [track] = await byLibrary(() => input.getVideoTracks());
      if (!track || container !== 'mp4' || !/avc|hevc/.test((await byLibrary(() => track.getCodec())) ?? ''))
        return undefined;
      for await (const frame of framesToCheck(track, source.size, durationSeconds)) {
        if (frame && !isFramed(frame)) return `has a damaged frame at ${frame.timestamp.toFixed(2)} s`;
      }
      return undefined;
    });
  } catch (error) {
    throwIfBug(error);
    if (error instanceof DamagedFileError) return error.problem;
    return `cannot be read (${error instanceof BadMediaError ? error.reason : (error as Error).message})`;
  }
}
