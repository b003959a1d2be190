import { bodyOf } from '../http/body';
import { corsHeaders } from '../http/cors';
import { filterHeaders } from '../http/headers';
import { withoutParams } from '../http/range-query';
import { serveContent } from '../http/serve-file';
import type { HeaderMap, Reply } from '../http/types';
import { displayUrl } from '../text/printable';
import { Matcher } from './matcher';
import { type Miss, nearestEntries } from './miss';
import { cutRange, holdsRanges, resourcesIn } from './ranged';
import type { Recorded, Recording } from './read';
import type { MatchedRequest, MatchOptions } from './request-key';

export type Answer = { kind: 'reply'; reply: Reply } | { kind: 'failed' } | { kind: 'miss'; miss: Miss };

const SET_BY_REPLAY =
  /^(content-(encoding|length)|transfer-encoding|connection|keep-alive|alt-svc|strict-transport-security)$/;

/** Answers requests from a recording, and has no way to reach a network. */
export class Responder {
  private readonly recording: Recording;
  private readonly matcher: Matcher<Recorded>;
  private readonly recordCommand: string;
  private readonly rangeQueries: string[][];
  private readonly turns = new Map<Recorded, { page: number; lane: number }>();

  constructor(recording: Recording, options: MatchOptions, recordCommand: string) {
    this.recording = recording;
    this.matcher = new Matcher(recording.entries, options);
    this.recordCommand = recordCommand;
    this.rangeQueries = [...new Set(recording.entries.flatMap(({ rangeQuery }) => rangeQuery?.join('&') ?? []))].map(
      (names) => names.split('&'),
    );
  }

  answer(requested: MatchedRequest, caller: 'page' | 'lane'): Answer {
    // The browser never shows its preflights, so no recording has them.
    if (requested.method === 'OPTIONS' && requested.requestHeaders['access-control-request-method']) {
      return {
        kind: 'reply',
        reply: { url: requested.url, status: 204, headers: corsHeaders(requested.requestHeaders), body: bodyOf() },
      };
    }
    const found = this.queryRange(requested) ?? this.find(requested, caller);
    if (typeof found === 'string') return this.miss(requested, found);
    if (!found.status) return { kind: 'failed' };
    return { kind: 'reply', reply: { ...found, headers: this.localHeaders(requested, found.headers) } };
  }

  /** The entry of a WebSocket. */
  socket(requested: MatchedRequest): Recorded | Miss {
    for (const matches of this.matcher.matches(requested)) {
      const entry = this.inTurn(
        matches.filter(({ frames, status }) => frames && status),
        'page',
      );
      if (entry) return entry;
    }
    return this.miss(requested, 'is not in the recording').miss;
  }

  /** A reply, or the reason that there is none. */
  private find(requested: MatchedRequest, caller: 'page' | 'lane'): Reply | string {
    const {
      url,
      method,
      requestHeaders: { range },
    } = requested;
    let reason = 'is not in the recording';
    let total: number | undefined;
    let failed: Reply | undefined;
    for (const matches of this.matcher.matches(requested)) {
      const resources = resourcesIn(matches.filter(holdsRanges)).filter((one) => one.total === (total ?? one.total));
      if (new Set(resources.map((one) => one.total)).size > 1) return 'fits several different files in the recording';
      const cut = resources.map((resource) => cutRange(resource, url, range)).find(Boolean);
      if (cut) return cut;
      // The same file may be held in full under a renewed token.
      if (resources.length) {
        total = resources[0]?.total ?? -1;
        reason = `is only partly in the recording, which lacks ${range ?? 'the whole file'}`;
      }
      if (total !== undefined) continue;
      const entry = this.inTurn(
        matches.filter(({ status, absent, frames }) => status && !absent && !frames),
        caller,
      );
      if (entry) {
        const { status, headers, content } = entry;
        const whole = serveContent(
          url,
          status === 200 && method === 'GET' ? range : undefined,
          content,
          filterHeaders(headers, (name) => !SET_BY_REPLAY.test(name)),
        );
        return status === 200 ? whole : { ...whole, status };
      }
      if (matches.some(({ absent }) => absent)) reason = 'is in the recording, but its body was not kept';
      else if (matches.length) failed = { url, status: 0, headers: {}, body: bodyOf() };
    }
    const asGet = method === 'HEAD' && this.find({ ...requested, method: 'GET' }, 'lane');
    return typeof asGet === 'object' ? asGet : (failed ?? reason);
  }

  /** For a server that takes its range in the query, and answers 200 with that slice. */
  private queryRange(requested: MatchedRequest): Reply | string | undefined {
    const { searchParams } = new URL(requested.url);
    const names = this.rangeQueries.find((query) => query.every((name) => /^\d/.test(searchParams.get(name) ?? '')));
    if (!names) return undefined;
    const range = `bytes=${names.map((name) => searchParams.get(name)).join('-')}`;
    const found = this.find(
      { ...requested, url: withoutParams(requested.url, (name) => names.includes(name)), requestHeaders: { range } },
      'lane',
    );
    return typeof found === 'object' && found.status === 206 ? { ...found, status: 200 } : found;
  }

  /** Answers come in recorded order, and the last one stays. The page and the lanes each have their own. */
  private inTurn(entries: Recorded[], caller: 'page' | 'lane'): Recorded | undefined {
    const good = entries.filter(({ lane, status }) => !lane || status < 400);
    const usable = good.length ? good : entries;
    const own = usable.filter(({ lane }) => Boolean(lane) === (caller === 'lane'));
    const list = own.length ? own : usable;
    const entry = list.find((one) => !this.turns.get(one)?.[caller]) ?? list.at(-1);
    if (entry) this.turns.set(entry, { page: 0, lane: 0, ...this.turns.get(entry), [caller]: 1 });
    return entry;
  }

  /** Headers that name the recorded host must name the one that is asking. */
  private localHeaders(requested: MatchedRequest, recorded: HeaderMap): HeaderMap {
    const { origin } = new URL(requested.url);
    const recordedOrigin = this.matcher.recordedOrigin(origin);
    const isRanged = recorded['accept-ranges'] === 'bytes';
    const headers = {
      ...corsHeaders(requested.requestHeaders),
      ...filterHeaders(recorded, (name) => !isRanged || name === 'content-length' || !SET_BY_REPLAY.test(name)),
    };
    if (requested.requestHeaders.origin) headers['access-control-allow-origin'] = requested.requestHeaders.origin;
    if (recordedOrigin === origin) return headers;
    if (headers.location?.startsWith(`${recordedOrigin}/`))
      headers.location = origin + headers.location.slice(recordedOrigin.length);
    if (headers['set-cookie']) headers['set-cookie'] = headers['set-cookie'].replace(/;\s*domain=[^;\n]*/gi, '');
    return headers;
  }

  private miss(requested: MatchedRequest, reason: string): Answer & { kind: 'miss' } {
    const { method } = requested;
    const url = displayUrl(requested.url.replace(/^ws/, 'http'));
    const nearest = reason.startsWith('is not')
      ? nearestEntries(
          this.matcher.all.map(({ shape }) => shape),
          this.matcher.shapeOf(requested),
        )
      : [];
    const message = [
      `${method} ${url} ${reason} (${this.recording.path}).`,
      ...(nearest.length ? ['Nearest entries:', ...nearest.map((line) => `  ${line}`)] : []),
      `To record again: ${this.recordCommand}`,
    ].join('\n');
    return { kind: 'miss', miss: { method, url, message } };
  }
}
