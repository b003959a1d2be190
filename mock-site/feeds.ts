import { randomUUID } from 'node:crypto';
import { status } from './answers';
import { clip } from './clips';
import type { Handler } from './site';

/** One append: the index of its SourceBuffer, and its bytes. */
export type Chunk = [buffer: number, bytes: Buffer];

export const VIDEO_TYPE = 'video/mp4; codecs="avc1.64001f"';
export const AUDIO_TYPE = 'audio/mp4; codecs="mp4a.40.2"';
export const MUXED_TYPE = 'video/mp4; codecs="avc1.64001f,mp4a.40.2"';

/** Segments of a clip's fMP4 folder, such as `fmp4-720`, by name. */
export const segments = (buffer: number, folder: string, ...names: (number | 'init')[]): Chunk[] =>
  names.map((name) => [buffer, clip(`${folder}/${name === 'init' ? 'init.mp4' : `${name}.m4s`}`)]);

/** All of the main clip, with picture and sound in turn. */
export const mainChunks = (): Chunk[] => [
  ...(['init', 0, 1, 2, 3, 4, 5] as const).flatMap((name) => [
    ...segments(0, 'fmp4-720', name),
    ...segments(1, 'fmp4-en', name),
  ]),
  ...segments(1, 'fmp4-en', 6),
];

/** The same bytes in appends of one size, which end anywhere. */
export const slices = (bytes: Buffer, size: number): Chunk[] =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => [
    0,
    bytes.subarray(index * size, (index + 1) * size),
  ]);

/** A chunk in the site's own wrapping, which `unwrap` in the page undoes. */
export const wrapped = ([buffer, bytes]: Chunk): Buffer =>
  Buffer.from(Buffer.concat([Buffer.of(buffer), bytes]).map((byte) => byte ^ 0x5a));

/** Answers a cursor with the next cursor and a chunk. A cursor works once, and the chunk at `lost` never comes. */
export function cursorFeed(chunks: Chunk[], lost?: number): Handler {
  const cursors = new Map<string, number>();
  return (hit) => {
    const cursor = hit.url.searchParams.get('cursor') ?? hit.body.toString();
    const [index, next] = [cursor ? cursors.get(cursor) : 0, randomUUID()];
    cursors.delete(cursor);
    if (index === undefined || index === lost) return status(410)(hit);
    const chunk = chunks[index];
    if (!chunk) return status(204)(hit);
    cursors.set(next, index + 1);
    return hit.response
      .writeHead(200, { 'content-type': 'video/mp4' })
      .end(Buffer.concat([Buffer.from(next), wrapped(chunk)]));
  };
}

export interface Feeder {
  /** Default: the main clip's picture and sound. */
  types?: string[];
  /** What the page sets as the duration. */
  seconds?: number;
  /** It loads no further than this past the play head. Default 2. */
  aheadSeconds?: number;
  /** Where the chunks come from. Default: POSTs to `/next`. */
  by?: 'POST' | 'GET' | 'socket';
  /** When it calls `endOfStream`. Default: once the server says that there is no more. */
  ends?: 'at-end' | 'on-failure-too' | 'never';
  mode?: AppendMode;
}

/** The script of a player of the site's own: `feed(source, now)` fills an open MediaSource. It runs in a worker too. */
export function feederScript(feeder: Feeder = {}): string {
  const { types = [VIDEO_TYPE, AUDIO_TYPE], seconds, aheadSeconds = 2, by = 'POST', ends = 'at-end', mode } = feeder;
  const fromSocket = `const socket = new WebSocket('ws://' + location.host + '/next');
    socket.binaryType = 'arraybuffer';
    const messages = new ReadableStream({ start(queue) { socket.onmessage = ({ data }) => queue.enqueue(data); socket.onclose = () => queue.close() } }).getReader();
    const next = async () => (await messages.read()).value;`;
  const fromCursors = `let cursor = '';
    const next = async () => {
      const response = await ${by === 'GET' ? `fetch(location.origin + '/next?cursor=' + cursor)` : `fetch(location.origin + '/next', { method: 'POST', body: cursor })`};
      if (response.status === 204 || (!response.ok && ${ends === 'on-failure-too'})) return undefined;
      if (!response.ok) return new Promise(() => {});
      const body = await response.arrayBuffer();
      cursor = new TextDecoder().decode(body.slice(0, 36));
      return body.slice(36);
    };`;
  return `async function feed(source, now) {
    ${seconds ? `source.duration = ${seconds};` : ''}
    const buffers = ${JSON.stringify(types)}.map((type) => source.addSourceBuffer(type));
    ${mode ? `for (const buffer of buffers) buffer.mode = '${mode}';` : ''}
    ${by === 'socket' ? fromSocket : fromCursors}
    const isAhead = ({ buffered }) => buffered.length === 1 && buffered.end(0) > now() + ${aheadSeconds};
    for (let body; (body = await next()); ) {
      const bytes = new Uint8Array(body).map((byte) => byte ^ 0x5a), buffer = buffers[bytes[0]];
      buffer.appendBuffer(bytes.subarray(1));
      await new Promise((done) => { buffer.onupdateend = done });
      while (buffers.every(isAhead)) await new Promise((done) => setTimeout(done, 20));
    }
    ${ends === 'never' ? '' : 'source.endOfStream();'}
  }`;
}

/** That player, on the page's `<video>`. */
export const fedInPage = (feeder?: Feeder): string => `${feederScript(feeder)}
  const source = new MediaSource();
  source.addEventListener('sourceopen', () => feed(source, () => $('video').currentTime), { once: true });
  $('video').src = URL.createObjectURL(source);`;
