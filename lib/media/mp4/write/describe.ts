import { type ByteSource, bufferSource } from '../../../base/bytes/byte-source';
import { byLibrary, mediabunny } from '../../mediabunny';
import { CannotRemuxError, type TrackFormat } from '../../remux/packets';
import { findBox } from '../boxes';
import { boxesOfEntry, entryOf, typeOf, withSourceEntry } from '../sample-entry';
import { words } from './box';

/** The matrix, width and height that end a track header. */
const GEOMETRY_BYTES = 44;

export interface TrackDescription {
  /** It states the track's bits a second. */
  sampleEntry(rates: { peak: number; mean: number }): Buffer;
  trackBoxes?: Buffer[];
  geometry: Buffer;
}

/** An MP4 of one key frame, by the library, which knows how each codec is described. */
export async function oneFrameMp4(format: TrackFormat, frame: Uint8Array): Promise<ByteSource> {
  const { BufferTarget, EncodedAudioPacketSource, EncodedPacket, EncodedVideoPacketSource, Mp4OutputFormat, Output } =
    mediabunny();
  const output = new Output({ format: new Mp4OutputFormat(), target: new BufferTarget() });

  await byLibrary(async () => {
    const packet = new EncodedPacket(frame, 'key', 0, 0);
    if (format.kind === 'video') {
      const track = new EncodedVideoPacketSource(format.codec);
      output.addVideoTrack(track, { rotation: format.rotation });
      await output.start();
      await track.add(packet, { decoderConfig: format.config });
    } else {
      const track = new EncodedAudioPacketSource(format.codec);
      output.addAudioTrack(track);
      await output.start();
      await track.add(packet, { decoderConfig: format.config });
    }
    await output.finalize();
  });
  return bufferSource(Buffer.from(output.target.buffer ?? new ArrayBuffer(0)));
}

export async function describeTrack(format: TrackFormat, firstFrame: Uint8Array): Promise<TrackDescription> {
  const source = await oneFrameMp4(format, firstFrame);
  const codecs = await findBox(source, 'moov/trak/mdia/minf/stbl/stsd');
  const header = await findBox(source, 'moov/trak/tkhd');
  const data = await findBox(source, 'mdat');
  if (!codecs || !header || !data) throw new CannotRemuxError(`its ${format.codec} track cannot be described`);
  const frameBytes = data.end - data.body;
  const entry = await source.read(codecs.body + 8, codecs.end);
  // The library stated the rates of that one frame, which has no duration.
  const standIn = words([8 * frameBytes, 0]);
  const ratePlaces = ['esds', 'btrt']
    .filter((type) => entry.includes(type))
    .map((type) => entry.indexOf(standIn, entry.lastIndexOf(type)))
    .filter((at) => at >= 0);
  const geometry = await source.read(header.end - GEOMETRY_BYTES, header.end);
  if (format.kind === 'video') format.matrix?.copy(geometry);
  return {
    sampleEntry({ peak, mean }) {
      for (const at of ratePlaces) words([peak, mean]).copy(entry, at);
      return withSourceEntry(entry, format);
    },
    trackBoxes: format.trackBoxes,
    geometry,
  };
}

/** One picture's size, shape and colours, with the decoder record of another: the one that the track starts with. */
export function withDecoderOf(picture: TrackDescription, { sampleEntry }: TrackDescription): TrackDescription {
  const isRecord = (one: Buffer): boolean => /^(avcC|hvcC|av1C|vpcC)$/.test(typeOf(one));
  return {
    ...picture,
    sampleEntry(rates) {
      const [own, first] = [picture.sampleEntry(rates), sampleEntry(rates)];
      const boxes = [
        ...boxesOfEntry(first, 'video').filter(isRecord),
        ...boxesOfEntry(own, 'video').filter((one) => !isRecord(one)),
      ];
      return entryOf(typeOf(first), own, 'video', boxes);
    },
  };
}
