import { systemClock } from '../../base/clock';
import { ReeltakeError } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { bodyOf } from '../../web/http/body';
import { filterHeaders } from '../../web/http/headers';
import { parseContentRange, parseRange } from '../../web/http/ranges/range';
import type { HeaderMap, Reply, Span } from '../../web/http/types';
import type { Recorded } from '../format/read';

interface Run extends Span {
  entry: Recorded;
}

/** One resource, from however many entries hold parts of it. */
export interface Ranged {
  runs: Run[];
  total?: number;
  headers: HeaderMap;
}

/** Marks a body that came with no length and no ranges: `whole` is all that a download took, and `opening` is less. */
export const ENDLESS_HEADER = 'x-reeltake-endless';
/** A player drops what it has not read when its connection fails, so it gets this long. */
const LINGER_MS = 2000;

export const holdsRanges = ({ media, status, content, method, headers }: Recorded): boolean =>
  method === 'GET' &&
  content.size > 0 &&
  (Boolean(media) || (status === 206 && /^\s*(bytes|$)/i.test(headers['content-range'] ?? '')));

/** Entries of one URL are parts of one resource. Entries of different URLs never are. */
export function resourcesIn(entries: Recorded[]): Ranged[] {
  const byUrl = new Map<string, Ranged>();
  for (const entry of entries) {
    const stated =
      entry.status === 206
        ? parseContentRange(entry.headers['content-range'])
        : { start: 0, end: entry.content.size, total: entry.content.size };
    // A body that is longer than its range was mangled by its recorder.
    if (!stated || entry.content.size > stated.end - stated.start) continue;
    const resource = byUrl.get(entry.url) ?? {
      runs: [],
      total: stated.total,
      headers: filterHeaders(entry.headers, (name) => name !== 'content-range'),
    };
    if (resource.total === stated.total)
      resource.runs.push({ start: stated.start, end: stated.start + entry.content.size, entry });
    byUrl.set(entry.url, resource);
  }
  return [...byUrl.values()];
}

/** The runs that hold a span from its start on, without a hole. */
function runsFrom({ runs }: Ranged, { start, end }: Span): Run[] {
  const chain: Run[] = [];
  for (let position = start; position < end; ) {
    const [run] = runs.filter((one) => one.start <= position && position < one.end).sort((a, b) => b.end - a.end);
    if (!run) break;
    chain.push(run);
    position = run.end;
  }
  return chain;
}

async function* bytesOf(chain: Run[], span: Span): AsyncGenerator<Buffer> {
  let position = span.start;
  for (const { start, end, entry } of chain) {
    yield* entry.content.read({ start: position - start, end: Math.min(end, span.end) - start });
    position = end;
  }
}

/** As it was sent. A mere opening ends as a lost connection, so that it is never taken for the whole. */
function endlessReply({ runs, headers }: Ranged, url: string): Reply {
  async function* body(): AsyncGenerator<Buffer> {
    yield* bytesOf(runs.slice(0, 1), { start: 0, end: Infinity });
    if (headers[ENDLESS_HEADER] === 'whole') return;
    await systemClock.sleep(LINGER_MS);
    throw new ReeltakeError('replay-miss', `Only the opening of ${displayUrl(url)} is in the recording. Record again.`);
  }
  const kept = filterHeaders(headers, (name) => ![ENDLESS_HEADER, 'accept-ranges', 'content-length'].includes(name));
  return { url, status: 200, headers: kept, body: body() };
}

/** Any range that is held, or as much of its start as is. Undefined where none is: bytes are never invented. */
export function cutRange(resource: Ranged, url: string, range: string | undefined): Reply | undefined {
  if (resource.headers[ENDLESS_HEADER]) return endlessReply(resource, url);
  const { total = Infinity } = resource;
  const requested = parseRange(range, total);
  const headers = { ...resource.headers, 'accept-ranges': 'bytes' };
  if (requested === 'unsatisfiable') {
    return resource.total === undefined
      ? undefined
      : {
          url,
          status: 416,
          headers: { ...headers, 'content-range': `bytes */${total}`, 'content-length': '0' },
          body: bodyOf(),
        };
  }
  const { start, end: wantedEnd } = requested ?? { start: 0, end: total };
  const chain = runsFrom(resource, { start, end: wantedEnd });
  const end = Math.min(wantedEnd, chain.at(-1)?.end ?? start);
  if (end === start || (!requested && end < total)) return undefined;
  const partial: HeaderMap = requested ? { 'content-range': `bytes ${start}-${end - 1}/${resource.total ?? '*'}` } : {};
  return {
    url,
    status: requested ? 206 : 200,
    headers: { ...headers, ...partial, 'content-length': String(end - start) },
    body: bytesOf(chain, { start, end }),
  };
}
