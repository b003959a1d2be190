/** `installTap` is sent to pages and workers as text, so it can import nothing but types. */

/** One `appendBuffer` that the browser accepted. Without `data`, the parser was reset. */
export interface Append<Data = Uint8Array> {
  buffer: number;
  type: string;
  data?: Data;
  /** What is added to its timestamps. For audio that has none, the time of its first frame. */
  offset: number;
  /** `appendWindowStart`, and `appendWindowEnd` if there is one. */
  window: [number, number?];
}

/** A MediaSource, or a Blob that was given a URL. */
export interface TappedFeed {
  id: string;
  url?: string;
  source?: WeakRef<MediaSource>;
  blob?: Blob;
  /** For each SourceBuffer: its type, and the starts of its first appends. */
  buffers: { type: string; heads: Uint8Array[] }[];
  /** The length that the page or the init segment states. */
  statedSeconds?: number;
  hasEnded: boolean;
  hasFailed: boolean;
  /** Those that have not been drained. */
  appends: Append[];
  appendedBytes: number;
  /** Appends were let go, for want of room. */
  isLossy: boolean;
}

export interface TappedResponse {
  url: string;
  /** Its first bytes. */
  chunks: (Uint8Array<ArrayBuffer> | Blob)[];
  bytes: number;
  text?: string;
}

export interface Tap {
  feeds: TappedFeed[];
  responses: TappedResponse[];
  /** How many appended bytes may be held, and are. */
  limitBytes: number;
  heldBytes: number;
}

/** Runs before a realm's own scripts. It only takes notes: every wrapped call goes through unchanged. */
export function installTap(limitBytes: number): void {
  const key = Symbol.for('reeltake.tap');
  const installed = Reflect.get(globalThis, key) as Tap | undefined;
  if (installed) return void Object.assign(installed, { limitBytes: Math.max(limitBytes, installed.limitBytes) });
  const tap: Tap = { feeds: [], responses: [], limitBytes, heldBytes: 0 };
  Object.defineProperty(globalThis, key, { value: tap });
  const [HEAD_BYTES, RESPONSE_BYTES, MAX_HEADS, MAX_RESPONSES, MAX_FEEDS] = [32_768, 131_072, 4, 96, 32];
  const realm = crypto.getRandomValues(new Uint32Array(1)).join();
  const feedOf = new WeakMap<object, TappedFeed>();
  const responseOf = new WeakMap<object, TappedResponse>();
  const buffers = new WeakMap<object, { feed: TappedFeed; index: number; pending?: Append }>();
  let feedCount = 0;

  type After<Self> = (self: Self, args: unknown[], result: unknown) => unknown;

  /** `after` may return a promise to stand in for the result, so that it sees a body before the page can transfer it. */
  function wrap<Self>(owner: Self, name: string, part: 'value' | 'get' | 'set', after: After<Self>): void {
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (!descriptor?.[part]) return;
    descriptor[part] = new Proxy(descriptor[part], {
      apply(original, self, args) {
        const result = Reflect.apply(original, self, args);
        const standIn = after(self, args, result);
        return standIn instanceof Promise ? standIn : result;
      },
    });
    Object.defineProperty(owner, name, descriptor);
  }

  const bytesOf = (data: unknown): Uint8Array =>
    ArrayBuffer.isView(data)
      ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
      : new Uint8Array(data as ArrayBuffer);

  function noteBody<Body>(response: TappedResponse, body: Body): Body {
    const room = RESPONSE_BYTES - response.bytes;
    const isBinary = body instanceof Blob || body instanceof ArrayBuffer || ArrayBuffer.isView(body);
    if (room <= 0 || !isBinary || !response.url.startsWith('http')) return body;
    // The earliest responses are kept too, since they hold what was appended first.
    if (!response.chunks.length && tap.responses.push(response) > MAX_RESPONSES)
      tap.responses.splice(MAX_RESPONSES / 2, 1);
    const head = body instanceof Blob ? body.slice(0, room) : bytesOf(body).slice(0, room);
    response.chunks.push(head);
    response.bytes += head instanceof Blob ? head.size : head.length;
    response.text = undefined;
    return body;
  }

  const newResponse = (url: string): TappedResponse => ({ url, chunks: [], bytes: 0 });

  function follow(from: object, to: unknown): void {
    const response = responseOf.get(from);
    if (response && to) responseOf.set(to, response);
  }

  for (const name of ['arrayBuffer', 'bytes', 'blob']) {
    wrap(Response.prototype, name, 'value', ({ url }, _, body) =>
      (body as Promise<unknown>).then((value) => noteBody(newResponse(url), value)),
    );
  }
  wrap(Response.prototype, 'body', 'get', ({ url }, _, stream) => {
    if (stream && !responseOf.has(stream)) responseOf.set(stream, newResponse(url));
  });
  wrap(ReadableStream.prototype, 'getReader', 'value', (stream, _, reader) => follow(stream, reader));
  wrap(ReadableStream.prototype, 'pipeThrough', 'value', (stream, _, piped) => follow(stream, piped));
  wrap(ReadableStreamDefaultReader.prototype, 'read', 'value', (reader, _, reading) => {
    const response = responseOf.get(reader);
    if (!response || response.bytes >= RESPONSE_BYTES) return undefined;
    return (reading as Promise<ReadableStreamReadResult<unknown>>).then((read) => {
      noteBody(response, read.value);
      return read;
    });
  });
  wrap(XMLHttpRequest.prototype, 'response', 'get', ({ responseURL }, _, body) => {
    if (!(body instanceof ArrayBuffer || body instanceof Blob) || responseOf.has(body)) return;
    const response = newResponse(responseURL);
    responseOf.set(body, response);
    noteBody(response, body);
  });

  function release(feed: TappedFeed): void {
    for (const { data } of feed.appends.splice(0)) tap.heldBytes -= data?.length ?? 0;
    feed.isLossy = true;
  }

  function feedFor(owner: MediaSource | Blob): TappedFeed {
    const known = feedOf.get(owner);
    if (known) return known;
    const origin = owner instanceof Blob ? { blob: owner } : { source: new WeakRef(owner) };
    const state = { hasEnded: false, hasFailed: false, appendedBytes: 0, isLossy: false };
    const feed: TappedFeed = { id: `${realm}-${feedCount++}`, ...origin, ...state, buffers: [], appends: [] };
    feedOf.set(owner, feed);
    if (tap.feeds.push(feed) > MAX_FEEDS) tap.feeds.splice(0, 1).forEach(release);
    return feed;
  }

  wrap(URL, 'createObjectURL', 'value', (_, [owner], url) => {
    const mayBeMedia = owner instanceof Blob && owner.size > 1024 && !/^(image|text|font)|script/.test(owner.type);
    if (mayBeMedia || owner instanceof MediaSource) feedFor(owner as Blob | MediaSource).url = String(url);
  });

  /** Notes an append that has begun, or with no data a reset of the parser. */
  function begin(buffer: SourceBuffer, data?: unknown): void {
    // A page that polls `updating` can go on before the last `update` event has fired.
    settle(buffer);
    const state = buffers.get(buffer);
    const own = state?.feed.buffers[state.index];
    if (!state || !own) return;
    const { feed, index } = state;
    const bytes = data ? bytesOf(data) : undefined;
    if (bytes && own.heads.length < MAX_HEADS) own.heads.push(bytes.slice(0, HEAD_BYTES));
    if (bytes) Object.assign(feed, { appendedBytes: feed.appendedBytes + bytes.length, hasEnded: false });
    if (feed.isLossy) return;
    const { timestampOffset: offset, appendWindowStart: start, appendWindowEnd: end } = buffer;
    const window: Append['window'] = Number.isFinite(end) ? [start, end] : [start];
    state.pending = { buffer: index, type: own.type, data: bytes?.slice(), offset, window };
  }

  function settle(buffer: SourceBuffer): void {
    const state = buffers.get(buffer);
    const append = state?.pending;
    if (!append) return;
    state.pending = undefined;
    if (state.feed.isLossy) return;
    // In sequence mode the browser chooses the offset while it reads the append.
    if (buffer.mode === 'sequence' && !/^audio\/(aac|mpeg)/.test(append.type)) append.offset = buffer.timestampOffset;
    state.feed.appends.push(append);
    tap.heldBytes += append.data?.length ?? 0;
    for (const older of tap.feeds) if (tap.heldBytes > tap.limitBytes && older.appends.length) release(older);
  }

  function noteLength(feed: TappedFeed, seconds: number): void {
    feed.statedSeconds = Number.isFinite(seconds) && seconds > 0 ? seconds : undefined;
  }

  wrap(MediaSource.prototype, 'duration', 'set', (source) => noteLength(feedFor(source), source.duration));
  wrap(MediaSource.prototype, 'endOfStream', 'value', (source, [error]) => {
    feedFor(source)[error ? 'hasFailed' : 'hasEnded'] = true;
  });
  wrap(MediaSource.prototype, 'addSourceBuffer', 'value', (source, [type], added) => {
    const [feed, buffer] = [feedFor(source), added as SourceBuffer];
    const index = feed.buffers.push({ type: String(type), heads: [] }) - 1;
    let hasLength = !Number.isNaN(source.duration);
    buffers.set(buffer, { feed, index });
    buffer.addEventListener('update', () => {
      settle(buffer);
      // After the init segment, a length that the page has not set is only how far the appends reach.
      if (!hasLength) noteLength(feed, source.duration);
      hasLength = !Number.isNaN(source.duration);
    });
    buffer.addEventListener('error', () => Object.assign(feed, { hasFailed: true }));
  });
  wrap(SourceBuffer.prototype, 'appendBuffer', 'value', (buffer, [data]) => begin(buffer, data));
  wrap(SourceBuffer.prototype, 'abort', 'value', (buffer) => begin(buffer));
  wrap(SourceBuffer.prototype, 'changeType', 'value', (buffer, [type]) => {
    begin(buffer);
    const state = buffers.get(buffer);
    Object.assign(state?.feed.buffers[state.index] ?? {}, { type: String(type) });
  });
}
