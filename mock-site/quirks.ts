import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { file, type Planned, plan, send, sendHead, status } from './answers';
import type { Handler, Hit } from './site';

/** A server's way of sending some bytes. */
export type Quirk = (bytes: Buffer) => Handler;

function requestOf({ request }: Hit, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  return first ? { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size } : undefined;
}

const edited =
  (edit: (planned: Planned, hit: Hit) => Partial<Planned>): Quirk =>
  (bytes) =>
  (hit) => {
    const planned = plan(hit, bytes);
    const changes = edit(planned, hit);
    return send(hit, { ...planned, ...changes, headers: { ...planned.headers, ...changes.headers } });
  };

const reranged =
  (change: (start: number, end: number) => [number, number]): Quirk =>
  (bytes) =>
  (hit) => {
    const asked = requestOf(hit, bytes.length);
    const [start, end] = asked ? change(asked.start, asked.end) : [];
    return send(hit, plan(hit, bytes, asked && `bytes=${start}-${(end ?? 0) - 1}`));
  };

/** The first request meets the fault, and every n-th after it. */
export const every =
  (nth: number, fault: Quirk): Quirk =>
  (bytes) => {
    let count = 0;
    return (hit) => (count++ % nth ? file(bytes) : fault(bytes))(hit);
  };

const halfThen =
  (end: (hit: Hit) => unknown): Quirk =>
  (bytes) =>
  (hit) => {
    const planned = plan(hit, bytes);
    sendHead(hit, planned).write(planned.body.subarray(0, planned.body.length >> 1), () => end(hit));
  };

export const cutsShort: Quirk = halfThen(({ response }) => response.destroy());
export const goesSilent: Quirk = halfThen(() => {});
export const errorPage: Quirk = () =>
  status(200, { 'content-type': 'text/html' }, '<html><h1>Please try again</h1></html>');
export const ignoresRanges: Quirk = (bytes) => (hit) => send(hit, plan(hit, bytes, ''));

/** A steady trickle, so that a test can act in the middle of a download. */
export const slowly =
  (bytesPerTick: number): Quirk =>
  (bytes) =>
  async (hit) => {
    const planned = plan(hit, bytes);
    const response = sendHead(hit, planned);
    for (let at = 0; at < planned.body.length && !response.destroyed; at += bytesPerTick) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      response.write(planned.body.subarray(at, at + bytesPerTick));
    }
    response.end();
  };

/** Turns away any request over this many at once. */
export const crowded =
  (most: number, code: number): Quirk =>
  (bytes) => {
    let open = 0;
    return (hit) => {
      if (open >= most) return status(code)(hit);
      open++;
      hit.response.on('close', () => open--);
      return slowly(200_000)(bytes)(hit);
    };
  };

/** Faults after which the right bytes can still be had. */
export const QUIRKS: Record<string, Quirk> = {
  'is correct': (bytes) => file(bytes),
  'advertises ranges, then sends everything': ignoresRanges,
  'sends less than was asked': reranged((start, end) => [start, Math.min(end, start + 300_000)]),
  'refuses a large or absent range': (bytes) => (hit) => {
    const asked = requestOf(hit, bytes.length);
    return (asked && asked.end - asked.start <= 300_000 ? file(bytes) : status(403))(hit);
  },
  'starts before the offset asked': reranged((start, end) => [Math.max(0, start - 1000), end]),
  'sends a slice under status 200': edited((planned) => ({ status: planned.status === 206 ? 200 : planned.status })),
  'writes "bytes=0-9/99"': edited(({ headers }) => ({
    headers: { 'content-range': headers['content-range']?.toString().replace(' ', '=') },
  })),
  'drops the range whenever If-Range holds an ETag': (bytes) => (hit) =>
    (hit.request.headers['if-range'] ? ignoresRanges(bytes) : file(bytes))(hit),
  'gives each edge its own ETag': edited(() => ({ headers: { etag: `"${randomUUID()}"` } })),
  'states no validator and no length': edited(() => ({ headers: { etag: undefined, 'content-length': undefined } })),
  'cuts bodies short': every(2, cutsShort),
  'goes silent on a connection': every(3, goesSilent),
  'sends an error page under status 200': every(3, errorPage),
  'answers 500 now and then': every(3, () => status(500)),
  'answers 429 above two connections': crowded(2, 429),
  'answers 503 above one connection': crowded(1, 503),
  'gzips unasked': (bytes) => (hit) => {
    const whole = plan(hit, bytes, '');
    return send(hit, {
      ...whole,
      body: gzipSync(bytes, { level: 1 }),
      headers: { ...whole.headers, 'content-encoding': 'gzip' },
    });
  },
  'says gzip and sends plain': edited(() => ({ headers: { 'content-encoding': 'gzip' } })),
};
