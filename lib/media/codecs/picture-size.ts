import { Bits } from './bits';

export interface PictureSize {
  width: number;
  height: number;
  /** A pixel's width and height, where it is not square. */
  pixel?: [number, number];
}

const HIGH_PROFILES = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
/** ITU-T H.264, table E-1, from index 2. */
const PIXEL_WIDTHS = [12, 10, 16, 40, 24, 20, 32, 80, 18, 15, 64, 160, 4, 3, 2];
const PIXEL_HEIGHTS = [11, 11, 11, 33, 11, 11, 11, 33, 11, 11, 33, 99, 3, 2, 1];
const HEVC_SPS = 33;
const LARGEST_SIDE = 0xffff;

function skipScalingLists(bits: Bits, lists: number): void {
  for (let list = 0; list < lists; list++) {
    if (!bits.read(1)) continue;
    for (let left = list < 6 ? 16 : 64, scale = 8; left && scale; left--) scale = (scale + bits.signedGolomb()) & 255;
  }
}

/** Crop offsets count chroma samples. */
function cropped(bits: Bits, width: number, height: number, chroma: number, rows = 1): PictureSize {
  if (!bits.read(1)) return { width, height };
  const across = (bits.golomb() + bits.golomb()) * (chroma === 1 || chroma === 2 ? 2 : 1);
  const down = (bits.golomb() + bits.golomb()) * (chroma === 1 ? 2 : 1) * rows;
  return { width: width - across, height: height - down };
}

/** ITU-T H.264, section 7.3.2.1.1. */
function avcSize(bits: Bits): PictureSize {
  bits.skip(8);
  const profile = bits.read(8);
  bits.skip(16);
  bits.golomb();
  let chroma = 1;
  if (HIGH_PROFILES.includes(profile)) {
    chroma = bits.golomb();
    if (chroma === 3) bits.skip(1);
    bits.golomb();
    bits.golomb();
    bits.skip(1);
    if (bits.read(1)) skipScalingLists(bits, chroma === 3 ? 12 : 8);
  }
  bits.golomb();
  const orderType = bits.golomb();
  if (orderType === 0) bits.golomb();
  if (orderType === 1) {
    bits.skip(1);
    bits.golomb();
    bits.golomb();
    for (let left = Math.min(255, bits.golomb()); left; left--) bits.golomb();
  }
  bits.golomb();
  bits.skip(1);
  const [width, height] = [16 * (bits.golomb() + 1), 16 * (bits.golomb() + 1)];
  const fields = 2 - bits.read(1);
  bits.skip(fields);
  const size = cropped(bits, width, height * fields, chroma, fields);
  const aspect = bits.read(1) && bits.read(1) ? bits.read(8) : 0;
  const [across, down] =
    aspect === 255 ? [bits.read(16), bits.read(16)] : [PIXEL_WIDTHS[aspect - 2], PIXEL_HEIGHTS[aspect - 2]];
  return across && down ? { ...size, pixel: [across, down] } : size;
}

/** ITU-T H.265, section 7.3.2.2. */
function hevcSize(bits: Bits): PictureSize {
  bits.skip(20);
  const subLayers = bits.read(3);
  bits.skip(97);
  const layerBits = Array.from({ length: subLayers }, () => 88 * bits.read(1) + 8 * bits.read(1));
  if (subLayers) bits.skip(layerBits.reduce((sum, count) => sum + count, 2 * (8 - subLayers)));
  bits.golomb();
  const chroma = bits.golomb();
  if (chroma === 3) bits.skip(1);
  return cropped(bits, bits.golomb(), bits.golomb(), chroma);
}

function firstSps(record: Buffer, codec: string): Buffer | undefined {
  const unitAt = (at: number): Buffer | undefined =>
    at + 2 <= record.length ? record.subarray(at + 2, at + 2 + record.readUInt16BE(at)) : undefined;
  if (codec === 'avc') return unitAt(6);
  for (let at = 23; codec === 'hevc' && at + 3 <= record.length; ) {
    if ((record.readUInt8(at) & 63) === HEVC_SPS) return unitAt(at + 3);
    let units = record.readUInt16BE(at + 1);
    for (at += 3; units; units--) at += 2 + (unitAt(at)?.length ?? 0);
  }
  return undefined;
}

/** The picture size in an avcC or hvcC record. Undefined if that cannot be read. */
export function pictureSizeIn(record: Buffer, codec: string): PictureSize | undefined {
  const sps = firstSps(record, codec);
  if (!sps) return undefined;
  const bits = new Bits(sps.filter((byte, at) => byte !== 3 || sps[at - 1] !== 0 || sps[at - 2] !== 0));
  const size = codec === 'avc' ? avcSize(bits) : hevcSize(bits);
  const isSane = [size.width, size.height].every((side) => side > 0 && side <= LARGEST_SIDE);
  return isSane && !bits.hasOverrun ? size : undefined;
}
