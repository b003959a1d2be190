import type { BrowserContext } from '@playwright/test';
import type { EncodedPacket } from 'mediabunny';
import { throwIfBug } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import { byLibrary, mediabunny, openInput } from '../../../media/mediabunny';
import { decodeThumbnails, type FrameRun } from '../../../web/browser/decoders/thumbnails';
import { PROBE_BYTES, remoteSource } from '../../../web/http/ranges/remote-source';
import type { Reader } from '../../../web/http/reader';
import { durationOf, isFedByScript, isStream, type Source } from './evidence';
import type { Ranked } from './rank';

const MAX_COMPARED = 4;
const MAX_RUN_BYTES = 8 * MIB;
/** Of 255. Two encodings of one frame differ by a few levels on average, and two scenes by far more. */
const MAX_MEAN_DIFFERENCE = 14;

const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');
const areaOf = ({ renditions }: Source): number => (renditions?.[0]?.width ?? 0) * (renditions?.[0]?.height ?? 0);

/** A file's frames from the key frame before a moment up to that moment, or with `isKeyOnly` just that key frame. */
async function readRun(
  { request }: Source,
  seconds: number,
  isKeyOnly: boolean,
  reader: Reader,
): Promise<FrameRun | undefined> {
  const first = await reader.slice(request, { start: 0, end: PROBE_BYTES });
  const input = openInput(remoteSource(reader, request, first), 'none');
  try {
    const track = await byLibrary(() => input.getPrimaryVideoTrack());
    const config = track && (await byLibrary(() => track.getDecoderConfig()));
    if (!track || !config) return undefined;
    const sink = new (mediabunny().EncodedPacketSink)(track);
    const last = await byLibrary(() => (isKeyOnly ? sink.getKeyPacket(seconds) : sink.getPacket(seconds)));
    const frames: FrameRun['frames'] = [];
    let packet: EncodedPacket | null = await byLibrary(() => sink.getKeyPacket(seconds));
    for (let bytes = 0; packet && last && bytes < MAX_RUN_BYTES; bytes += packet?.byteLength ?? 0) {
      const current: EncodedPacket = packet;
      frames.push({ type: current.type, timestamp: current.microsecondTimestamp, data: base64(current.data) });
      const description = config.description && base64(config.description as Uint8Array);
      if (current.timestamp === last.timestamp) return { codec: config.codec, description, frames };
      packet = await byLibrary(() => sink.getNextPacket(current));
    }
    return undefined;
  } finally {
    input.dispose();
  }
}

function areAlike(a: number[] | undefined, b: number[] | undefined): boolean {
  if (!a || !b) return false;
  return a.reduce((sum, level, index) => sum + Math.abs(level - (b[index] ?? 0)), 0) / a.length < MAX_MEAN_DIFFERENCE;
}

/**
 * A page may load a better rendition in a hidden element, or another clip of the same length. Where only length ties
 * such a file to the video, a frame of each is compared. Returns whether any was marked as a lookalike.
 */
export async function markLookalikes(
  { sources, appearances, doubtful = [] }: Ranked,
  reader: Reader,
  context: BrowserContext,
): Promise<boolean> {
  const sure = sources.filter((source) => !doubtful.includes(source));
  const largest = Math.max(0, ...sure.map(areaOf));
  const rivals = doubtful.filter((source) => !isStream(source) && areaOf(source) >= Math.max(1, largest));
  // A service worker may answer the player's URL from another, and then that is all there is.
  const hasOwn = sure.some(({ renditions }) => renditions?.length) || appearances.some(isFedByScript);
  if (!rivals.length || !hasOwn) return false;
  const model = sure.find((source) => !isStream(source) && areaOf(source));
  const own = model && (await readRun(model, (durationOf(model) ?? 0) / 2, true, reader).catch(throwIfBug));
  const seconds = (own?.frames[0]?.timestamp ?? 0) / 1e6 + 0.005;
  const compared = own ? rivals.toSorted((a, b) => areaOf(b) - areaOf(a)).slice(0, MAX_COMPARED) : [];
  const runs = await Promise.all(compared.map((source) => readRun(source, seconds, false, reader).catch(throwIfBug)));
  const [reference, ...thumbnails] = own ? await decodeThumbnails(context, [own, ...runs]) : [];
  for (const source of rivals) source.isLookalike = !areAlike(reference, thumbnails[compared.indexOf(source)]);
  return rivals.some(({ isLookalike }) => isLookalike);
}
