import type { EncodedPacket, InputTrack } from 'mediabunny';
import type { ByteSource } from '../../base/bytes/byte-source';
import { MIB } from '../../base/limits';
import type { AudioPicker } from '../audio/inner-audio';
import { byLibrary, mediabunny, openInput } from '../mediabunny';
import { videoMatrix, withFileType } from '../mp4/facts';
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

interface Cursor {
  format: TrackFormat;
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
      if (!next) continue;
      const format = await formatOf(track);
      if (format.kind === 'video') format.matrix = await videoMatrix(source);
      cursors.push({ format, packets, next });
    }
    const time = (cursor?: Cursor): number => cursor?.next?.timestamp ?? Infinity;
    let batch: Packet[] = [];
    let bytes = 0;
    for (;;) {
      const cursor = time(cursors[1]) < time(cursors[0]) ? cursors[1] : cursors[0];
      if (!cursor?.next) break;
      const { data, timestamp, duration, type } = cursor.next;
      batch.push({ format: cursor.format, data, timestamp, duration, isKey: type === 'key' });
      cursor.next = (await byLibrary(() => cursor.packets.next())).value ?? undefined;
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
