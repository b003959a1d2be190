import type { EncodedPacket, InputVideoTrack } from 'mediabunny';
import { MIB } from '../limits';
import { withFile } from '../media/byte-source';
import { mediabunny, openInput } from '../media/mediabunny';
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
  if (size <= READ_WHOLE_BYTES) return yield* sink.packets();
  for (let spot = 1; spot <= SPOTS; spot++) yield await sink.getPacket((seconds * spot) / SPOTS);
}

/** Why a file would not play, as the end of the sentence "The file …". Frames are read, not decoded. */
export async function playbackProblem(path: string): Promise<string | undefined> {
  try {
    const { container, durationSeconds } = await verifyFile(path);
    if (!durationSeconds) return 'has no length';
    return await withFile(path, async (source) => {
      const input = openInput(source);
      const [track] = await input.getVideoTracks();
      if (!track || container !== 'mp4' || !/avc|hevc/.test((await track.getCodec()) ?? '')) return undefined;
      for await (const frame of framesToCheck(track, source.size, durationSeconds)) {
        if (frame && !isFramed(frame)) return `has a damaged frame at ${frame.timestamp.toFixed(2)} s`;
      }
      return undefined;
    });
  } catch (error) {
    return error instanceof DamagedFileError ? error.problem : `cannot be read (${(error as Error).message})`;
  }
}
