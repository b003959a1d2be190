import { type ByteSource, bufferSource } from '../../../base/bytes/byte-source';
import { byLibrary, mediabunny } from '../../mediabunny';
import { CannotRemuxError, type TrackFormat } from '../../remux/packets';
import { findBox } from '../boxes';
import { box, versionedBox, words } from './box';

/** The matrix, width and height that end a track header. */
const GEOMETRY_BYTES = 44;

export interface TrackDescription {
  /** The whole `stsd` box, which states the track's bits a second. */
  codecBox(rates: { peak: number; mean: number }): Buffer;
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
  const codecBox = await source.read(codecs.start, codecs.end);
  // The library stated the rates of that one frame, which has no duration.
  const standIn = words([8 * frameBytes, 0]);
  const ratePlaces = ['esds', 'btrt']
    .filter((type) => codecBox.includes(type))
    .map((type) => codecBox.indexOf(standIn, codecBox.lastIndexOf(type)))
    .filter((at) => at >= 0);
  const geometry = await source.read(header.end - GEOMETRY_BYTES, header.end);
  if (format.kind === 'video') format.matrix?.copy(geometry);
  return {
    codecBox({ peak, mean }) {
      for (const at of ratePlaces) words([peak, mean]).copy(codecBox, at);
      return codecBox;
    },
    geometry,
  };
}

/** Where the boxes inside a video's sample entry begin, counted from the start of `stsd`. */
const ENTRY_BOXES_AT = 16 + 86;

function entryBoxes(stsd: Buffer): Buffer[] {
  const boxes: Buffer[] = [];
  for (let at = ENTRY_BOXES_AT; at + 8 <= stsd.length; at += Math.max(8, stsd.readUInt32BE(at)))
    boxes.push(stsd.subarray(at, at + stsd.readUInt32BE(at)));
  return boxes;
}

/** One picture's size, shape and colours, with the decoder record of another: the one that the track starts with. */
export function withDecoderOf(picture: TrackDescription, { codecBox: firstBox }: TrackDescription): TrackDescription {
  const isRecord = (one: Buffer): boolean => /^(avcC|hvcC|av1C|vpcC)$/.test(one.toString('latin1', 4, 8));
  return {
    geometry: picture.geometry,
    codecBox(rates) {
      const [own, first] = [picture.codecBox(rates), firstBox(rates)];
      const boxes = [...entryBoxes(first).filter(isRecord), ...entryBoxes(own).filter((one) => !isRecord(one))];
      const entry = box(first.toString('latin1', 20, 24), own.subarray(24, ENTRY_BOXES_AT), ...boxes);
      return versionedBox('stsd', {}, words([1]), entry);
    },
  };
}
