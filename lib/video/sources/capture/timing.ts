import type { EncodedPacket, InputTrack } from 'mediabunny';
import { prefixedSource, subSource } from '../../../base/bytes/byte-source';
import { throwIfBug } from '../../../base/errors';
import { byLibrary, mediabunny, openInput } from '../../../media/mediabunny';
import type { Piece } from './spool';

export type MediaKind = 'video' | 'audio';

/** What a piece holds of one kind. Times are on the player's timeline. */
export interface Stretch {
  piece: Piece;
  kind: MediaKind;
  start: number;
  end: number;
  /** When its last frame starts. */
  lastStart: number;
  /** When it can first be decoded without the piece before it. Undefined if it has no key frame. */
  keyStart?: number;
  startsWithKey: boolean;
  /** The longest step from one frame to the next. */
  stepSeconds: number;
  width: number;
  height: number;
}

/** A frame this little before its append window is taken to be at its start. */
const ROUNDING_SECONDS = 0.001;

async function packetsOf(track: InputTrack): Promise<EncodedPacket[]> {
  const packets: EncodedPacket[] = [];
  const sink = new (mediabunny().EncodedPacketSink)(track);
  for await (const packet of sink.packets(undefined, undefined, { metadataOnly: true })) packets.push(packet);
  return packets;
}

async function stretchOf(piece: Piece, track: InputTrack): Promise<Stretch[]> {
  const [from, to = Infinity] = piece.window;
  const isVideo = track.isVideoTrack();
  const frames = (await byLibrary(() => packetsOf(track)))
    .map(({ timestamp, duration, type }) => ({
      at: timestamp + piece.offset,
      duration,
      isKey: !isVideo || type === 'key',
    }))
    .filter(({ at, duration }) => at + (isVideo ? ROUNDING_SECONDS : duration / 2) >= from && at < to);
  const times = frames.map(({ at }) => at).sort((a, b) => a - b);
  const [start, lastStart] = [times[0], times.at(-1)];
  if (start === undefined || lastStart === undefined) return [];
  const stepSeconds = times.reduce((longest, at, index) => Math.max(longest, at - (times[index - 1] ?? at)), 0);
  // WebM states no duration for the last frame of a cluster.
  const lastSeconds = frames.find(({ at }) => at === lastStart)?.duration || lastStart - (times.at(-2) ?? lastStart);
  const [width, height] = track.isVideoTrack()
    ? await byLibrary(() => Promise.all([track.getCodedWidth(), track.getCodedHeight()]))
    : [0, 0];
  const startsWithKey = Boolean(frames[0]?.isKey);
  return [
    {
      ...{ piece, start, lastStart, startsWithKey, width, height },
      kind: isVideo ? 'video' : 'audio',
      end: Math.min(to, lastStart + lastSeconds),
      keyStart: startsWithKey ? start : frames.find(({ isKey }) => isKey)?.at,
      stepSeconds: Math.max(stepSeconds, lastSeconds),
    },
  ];
}

/** Reads a piece's timestamps. One that cannot be read holds nothing, and so shows as a gap. */
export async function stretchesOf(piece: Piece): Promise<Stretch[]> {
  const bytes = subSource(piece.spool, piece.start, piece.end);
  const input = openInput(piece.init ? prefixedSource(piece.init, bytes) : bytes, 'none');
  const read = async (): Promise<Stretch[]> => {
    const [video] = await byLibrary(() => input.getVideoTracks());
    const [audio] = await byLibrary(() => input.getAudioTracks());
    return [...(video ? await stretchOf(piece, video) : []), ...(audio ? await stretchOf(piece, audio) : [])];
  };
  const stretches = await read()
    .catch(throwIfBug)
    .finally(() => input.dispose());
  return stretches ?? [];
}
