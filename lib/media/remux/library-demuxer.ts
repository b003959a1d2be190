import type { EncodedPacket, InputTrack } from 'mediabunny';
import type { ByteSource } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import type { AudioPicker } from '../audio/inner-audio';
import { frameSecondsOf } from '../audio/silence';
import { EBML_HEADER, elementAt } from '../matroska/ebml';
import { trackEntryIn } from '../matroska/header';
import { byLibrary, mediabunny, openInput } from '../mediabunny';
import { videoMatrix, withFileType } from '../mp4/facts';
import { describeMp4Track } from '../mp4/sample-entry';
import { CannotRemuxError, type Packet, type TrackFormat } from './packets';

const BATCH_BYTES = 4 * MIB;

export async function formatOf(track: InputTrack): Promise<TrackFormat> {
  if (track.isVideoTrack()) {
    const [codec, config] = await byLibrary(() => Promise.all([track.getCodec(), track.getDecoderConfig()]));
    if (codec && config) return { kind: 'video', codec, config, rotation: await byLibrary(() => track.getRotation()) };
  } else if (track.isAudioTrack()) {
    const [codec, config] = await byLibrary(() => Promise.all([track.getCodec(), track.getDecoderConfig()]));
    if (codec && config) return { kind: 'audio', codec, config };
  }
  throw new CannotRemuxError(
    `its ${track.type} codec (${await byLibrary(() => track.getInternalCodecId())}) is not supported`,
  );
}

/** With all that its container says of it. */
export async function describedFormat(track: InputTrack, source: ByteSource): Promise<TrackFormat> {
  const format = await formatOf(track);
  if ((await elementAt(source, 0))?.id === EBML_HEADER)
    return { ...format, trackEntry: await trackEntryIn(source, format.kind, track.number) };
  if (format.kind === 'video') format.matrix = await videoMatrix(source);
  return { ...format, ...(await describeMp4Track(source, format.kind, track.number)) };
}

/** In Matroska, a cluster's last block states no duration. It lasts as its codec says, until the next, or as long as the one before. */
function durationOf(packet: Packet, { next, lastDuration }: Cursor): number {
  const step = (next?.timestamp ?? 0) - packet.timestamp;
  const isInOrder = packet.format.kind === 'audio' || /^(vp8|vp9|av1)$/.test(packet.format.codec);
  return packet.duration || frameSecondsOf(packet) || (next && isInOrder && step > 0 ? step : lastDuration);
}

interface Cursor {
  format: TrackFormat;
  lastDuration: number;
  packets: AsyncIterator<EncodedPacket, void>;
  next: EncodedPacket | undefined;
}

/** The packets of one self-contained segment, both kinds in step, a few megabytes at a time. */
export async function* readWithLibrary(source: ByteSource, pickAudio?: AudioPicker): AsyncGenerator<Packet[]> {
  const input = openInput(await withFileType(source));
  try {
    const cursors: Cursor[] = [];
    const [video] = await byLibrary(() => input.getVideoTracks());
    const audios = await byLibrary(async () =>
      Promise.all(
        (await input.getAudioTracks()).map(async (track) => ({ track, language: await track.getLanguageCode() })),
      ),
    );
    const audio = (pickAudio?.(audios) ?? audios[0])?.track;
    for (const track of [video, audio]) {
      if (!track) continue;
      const packets = new (mediabunny().EncodedPacketSink)(track).packets();
      const next = (await byLibrary(() => packets.next())).value ?? undefined;
      if (next) cursors.push({ format: await describedFormat(track, source), packets, next, lastDuration: 0 });
    }
    const time = (cursor?: Cursor): number => cursor?.next?.timestamp ?? Infinity;
    let batch: Packet[] = [];
    let bytes = 0;
    for (;;) {
      const cursor = time(cursors[1]) < time(cursors[0]) ? cursors[1] : cursors[0];
      if (!cursor?.next) break;
      const { data, timestamp, duration, type, sideData } = cursor.next;
      const packet = { format: cursor.format, data, timestamp, duration, isKey: type === 'key', alpha: sideData.alpha };
      cursor.next = (await byLibrary(() => cursor.packets.next())).value ?? undefined;
      if (cursor.format.trackEntry) packet.duration = durationOf(packet, cursor);
      cursor.lastDuration = packet.duration;
      batch.push(packet);
      bytes += data.length;
      if (bytes < BATCH_BYTES) continue;
      yield batch;
      [batch, bytes] = [[], 0];
    }
    yield batch;
  } finally {
    input.dispose();
  }
}
