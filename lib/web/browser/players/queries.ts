/** These are sent to pages and workers as text, so they can import nothing but types. */
import type { Append, Tap } from './tap';

/** A MediaSource or a Blob at one moment. */
export interface FeedView {
  id: string;
  /** A worker's MediaSource has none: its element is given a handle. */
  url?: string;
  /** Of each SourceBuffer. */
  types: string[];
  blobBytes?: number;
  appendedBytes: number;
  /** Its `duration`, which grows with the appends where none was stated. */
  seconds?: number;
  statedSeconds?: number;
  hasEnded: boolean;
  hasFailed: boolean;
  isLossy: boolean;
}

export function viewFeeds(): FeedView[] {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap | undefined;
  return (tap?.feeds ?? []).map(({ source, blob, buffers, appends: _appends, ...plain }) => {
    const seconds = source?.deref()?.duration;
    return {
      ...plain,
      types: buffers.map(({ type }) => type),
      blobBytes: blob?.size,
      seconds: Number.isFinite(seconds) ? seconds : undefined,
    };
  });
}

/** Short runs of coded bytes from one append. A player that remuxes leaves these as they came. */
export interface Sample {
  /** Its SourceBuffer's. */
  type: string;
  needles: string[];
}

export async function sampleFeed(id: string): Promise<Sample[]> {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap | undefined;
  const feed = tap?.feeds.find((one) => one.id === id);
  const blobHead = feed?.blob && new Uint8Array(await feed.blob.slice(0, 131_072).arrayBuffer());
  const buffers = blobHead ? [{ type: '', heads: [blobHead] }] : (feed?.buffers ?? []);
  const [COUNT, LENGTH] = [12, 14];
  const needlesIn = (head: Uint8Array): string[] => {
    const text = new TextDecoder('latin1').decode(head);
    const dataAt = text.indexOf('mdat');
    // The headers of two videos from one encoder are much alike, and so is the encoder's note of its settings.
    if (dataAt < 0 && !blobHead && /^....(ftyp|moov|sidx|styp|moof)/s.test(text)) return [];
    const frames = text.slice(dataAt < 0 ? 512 : dataAt + 4).replace(/[ -~]{32,}/g, '');
    const step = Math.max(LENGTH, Math.floor(frames.length / COUNT));
    const needles = Array.from({ length: COUNT }, (_, index) => frames.slice(index * step).slice(0, LENGTH));
    return needles.filter((needle) => new Set(needle).size > LENGTH / 2);
  };
  return buffers
    .flatMap(({ type, heads }) => heads.map((head) => ({ type, needles: needlesIn(head) })))
    .filter(({ needles }) => needles.length >= COUNT / 3);
}

/** For each sample, the responses that hold some of its needles, and how many. */
export async function findSamples(samples: Sample[]): Promise<{ url: string; count: number }[][]> {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap | undefined;
  const texts: { url: string; text: string }[] = [];
  for (const response of [...(tap?.responses ?? [])]) {
    const { url, bytes, chunks } = response;
    const text = response.text ?? new TextDecoder('latin1').decode(await new Blob(chunks).arrayBuffer());
    if (response.bytes === bytes) response.text = text;
    texts.push({ url, text });
  }
  return samples.map(({ needles }) =>
    texts
      .map(({ url, text }) => ({ url, count: needles.filter((needle) => text.includes(needle)).length }))
      .filter(({ count }) => count),
  );
}

export interface Drain {
  id: string;
  maxBytes: number;
  /** How much the realm may hold from now on. */
  limitBytes: number;
  /** For a Blob: where to read. */
  blobOffset?: number;
}

/** Takes a feed's oldest appends out of the realm, as base64. */
export async function drainFeed({ id, maxBytes, limitBytes, blobOffset = 0 }: Drain): Promise<Append<string>[]> {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap | undefined;
  const feed = tap?.feeds.find((one) => one.id === id);
  if (!tap || !feed) return [];
  tap.limitBytes = limitBytes;
  const encode = (data: Uint8Array & { toBase64?(): string }): string => {
    // Chromium has had toBase64 since version 140.
    if (data.toBase64) return data.toBase64();
    let text = '';
    for (let at = 0; at < data.length; at += 8192) text += String.fromCharCode(...data.subarray(at, at + 8192));
    return btoa(text);
  };
  if (feed.blob) {
    const data = encode(new Uint8Array(await feed.blob.slice(blobOffset, blobOffset + maxBytes).arrayBuffer()));
    return [{ buffer: 0, type: feed.blob.type, data, offset: 0, window: [0] }];
  }
  const drained: Append<string>[] = [];
  for (let room = maxBytes, next = feed.appends[0]; next && room > 0; next = feed.appends[0]) {
    const data = next.data?.subarray(0, maxBytes);
    drained.push({ ...next, data: data && encode(data) });
    room -= data?.length ?? 0;
    tap.heldBytes -= data?.length ?? 0;
    // One append may be a whole film, which is more than one message can carry.
    if (next.data && next.data.length > maxBytes) next.data = next.data.subarray(maxBytes);
    else feed.appends.shift();
  }
  return drained;
}

/** A feed's oldest appends as one Blob. Each has its length in place of its bytes. */
export interface Bundle {
  url: string;
  appends: Append<number>[];
  /** The feed holds more. */
  isFull: boolean;
}

/** The appends stay in the feed until `dropBundle`, so none is lost if the Blob cannot be read. */
export function bundleFeed({ id, maxBytes }: Pick<Drain, 'id' | 'maxBytes'>): Bundle | undefined {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap | undefined;
  const held = tap?.feeds.find((one) => one.id === id)?.appends ?? [];
  let bytes = 0;
  const over = held.findIndex(({ data }) => {
    bytes += data?.length ?? 0;
    return bytes > maxBytes;
  });
  const appends = over < 0 ? held : held.slice(0, over);
  if (!appends.length) return undefined;
  // The tap takes a Blob of any other type for a video.
  const blob = new Blob(
    appends.flatMap(({ data }) => (data ? [data as BlobPart] : [])),
    { type: 'text/plain' },
  );
  return {
    url: URL.createObjectURL(blob),
    appends: appends.map((one) => ({ ...one, data: one.data?.length })),
    isFull: over >= 0,
  };
}

export function dropBundle({ id, url, count }: { id: string; url: string; count: number }): true {
  const tap = Reflect.get(globalThis, Symbol.for('reeltake.tap')) as Tap;
  URL.revokeObjectURL(url);
  for (const { data } of tap.feeds.find((one) => one.id === id)?.appends.splice(0, count) ?? [])
    tap.heldBytes -= data?.length ?? 0;
  return true;
}
