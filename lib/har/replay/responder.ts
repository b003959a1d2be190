import { buffer } from 'node:stream/consumers';
import { MIB } from '../../base/limits';
import { displayUrl } from '../../base/text/printable';
import { bodyOf } from '../../web/http/body';
import { filterHeaders } from '../../web/http/headers';
import { corsHeaders } from '../../web/http/origins/cors';
import { withoutParams } from '../../web/http/ranges/range-query';
import { serveContent } from '../../web/http/ranges/serve-file';
import type { HeaderMap, Reply } from '../../web/http/types';
import type { Recorded, Recording } from '../format/read';
import { Matcher, type TestFacts } from '../match/matcher';
import type { MatchedRequest, MatchOptions } from '../match/request-key';
import { BaseUrls } from './base-url';
import { isNotModified, meetsConditions } from './conditions';
import { rpcIds, withRpcIds } from './json-rpc';
import { type Miss, nearestEntries } from './miss';
import { cutRange, holdsRanges, resourcesIn } from './ranged';
import { renewals } from './renewal';
import { ReplayState } from './replay-state';
import { Turns } from './turns';

export type Answer =
  { kind: 'reply'; reply: Reply } | { kind: 'failed' } | { kind: 'later' } | { kind: 'miss'; miss: Miss };

/** In place of the reason for a miss: a long poll has no news yet. */
const LATER = 'later';
const LARGEST_REWRITTEN = 16 * MIB;
const SET_BY_REPLAY =
  /^(content-(encoding|length)|transfer-encoding|connection|keep-alive|alt-svc|strict-transport-security)$/;

/** Answers requests from a recording, and has no way to reach a network. */
export class Responder {
  private readonly recording: Recording;
  private readonly matcher: Matcher<Recorded>;
  private readonly recordCommand: string;
  private readonly rangeQueries: string[][];
  readonly state = new ReplayState();
  /** Undefined for a recording of version 1 or of another tool, which is replayed as it always was. */
  readonly recordedAtMs?: number;
  readonly specText?: string;
  private readonly turns = new Turns(this.state);
  private readonly baseUrls: BaseUrls;

  constructor(recording: Recording, options: MatchOptions & TestFacts, recordCommand: string) {
    const { notes } = recording;
    this.recording = recording;
    this.specText = options.specText;
    this.recordedAtMs = notes && notes.version > 1 ? Date.parse(notes.recordedAt) : undefined;
    this.state.carry(renewals(notes?.jwtClaims ?? [], this.recordedAtMs ?? 0));
    this.baseUrls = new BaseUrls(options.baseURL, notes?.baseURL);
    this.matcher = new Matcher(recording.entries, options, this.recordedAtMs);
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
    const recorded = this.asRecorded(requested);
    const found = this.queryRange(recorded) ?? this.find(recorded, caller);
    if (found === LATER) return { kind: 'later' };
    if (typeof found === 'string') return this.miss(requested, found);
    if (!found.status) return { kind: 'failed' };
    return {
      kind: 'reply',
      reply: { ...found, url: requested.url, headers: this.localHeaders(requested, found.headers) },
    };
  }

  /** The entry of a WebSocket. */
  socket(requested: MatchedRequest): Recorded | Miss {
    for (const matches of this.matcher.matches(this.asRecorded(requested))) {
      const turn = this.turns.take(
        matches.filter(({ frames, status }) => frames && status),
        'page',
      );
      if (turn && 'entry' in turn) return turn.entry;
    }
    return this.miss(requested, 'is not in the recording').miss;
  }

  /** For a message on a WebSocket that no recorded one stands for. */
  messageMiss(requested: MatchedRequest): Miss {
    return this.miss(requested, 'was sent a message that the recording does not hold').miss;
  }

  private asRecorded(requested: MatchedRequest): MatchedRequest {
    const { url, requestBody } = requested;
    const { state, baseUrls } = this;
    return {
      ...requested,
      url: state.asRecorded(baseUrls.asRecorded(url)),
      requestBody: requestBody && state.asRecorded(requestBody),
    };
  }

  private replyFrom(entry: Recorded, requested: MatchedRequest): Reply {
    const { url, method, requestHeaders } = requested;
    const { status, content } = entry;
    const { state } = this;
    const headers = filterHeaders(entry.headers, (name) => !SET_BY_REPLAY.test(name));
    state.carry(this.matcher.freshValues(entry, requested));
    for (const [name, value] of Object.entries(headers))
      if (name !== 'content-range') headers[name] = state.asLive(value);
    const isRead = status === 200 && method === 'GET';
    if (isRead && this.recordedAtMs && isNotModified(requestHeaders, headers))
      return { url, status: 304, headers, body: bodyOf() };
    if (entry.unfinished) return { url, status, headers, body: this.openBody(entry) };
    const isText = /json|xml|html|^text\/(plain|event-stream|x-component|csv)/.test(headers['content-type'] ?? '');
    const ids = this.recordedAtMs ? rpcIds(requested.requestBody) : [];
    if ((state.hasFreshValues || ids.length) && isText && content.size <= LARGEST_REWRITTEN && status !== 304) {
      async function* body(): AsyncGenerator<Buffer> {
        const recorded = await buffer(content.read({ start: 0, end: content.size }));
        yield state.asLive(ids.length ? withRpcIds(recorded, rpcIds(entry.requestBody), ids) : recorded);
      }
      return { url, status, headers, body: body() };
    }
    const whole = serveContent(url, isRead ? requestHeaders.range : undefined, content, headers);
    return status === 200 ? whole : { ...whole, status };
  }

  private async *openBody({ content }: Recorded): AsyncGenerator<Buffer> {
    yield this.state.asLive(await buffer(content.read({ start: 0, end: content.size })));
    await new Promise(() => {});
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
      const held = matches.filter(({ status, absent, frames }) => status && !absent && !frames);
      // A body that the page gave up on loses to one that it read to the end.
      const ended = held.filter(({ unfinished }) => !unfinished);
      const answers = ended.length || caller === 'lane' ? ended : held;
      const turn = this.turns.take(
        answers.filter((entry) => !this.recordedAtMs || meetsConditions(requested.requestHeaders, entry)),
        caller,
      );
      if (turn) return 'entry' in turn ? this.replyFrom(turn.entry, requested) : 'later' in turn ? LATER : turn.reason;
      if (answers.length) return 'was recorded with other conditions (If-Match, If-None-Match)';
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

  /** Headers that name the recorded host must name the one that is asking. */
  private localHeaders(requested: MatchedRequest, recorded: HeaderMap): HeaderMap {
    const { origin } = new URL(requested.url);
    const recordedOrigin = this.matcher.recordedOrigin(new URL(this.baseUrls.asRecorded(requested.url)).origin);
    const isRanged = recorded['accept-ranges'] === 'bytes';
    const headers = {
      ...corsHeaders(requested.requestHeaders),
      ...filterHeaders(recorded, (name) => !isRanged || name === 'content-length' || !SET_BY_REPLAY.test(name)),
    };
    if (requested.requestHeaders.origin) headers['access-control-allow-origin'] = requested.requestHeaders.origin;
    if (headers.location) headers.location = this.baseUrls.asLive(headers.location);
    if (recordedOrigin === origin) return headers;
    if (origin.startsWith('http:') && headers['set-cookie'])
      headers['set-cookie'] = headers['set-cookie'].replace(/;\s*(secure|samesite=none)\b/gi, '');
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
          this.matcher.shapeOf(this.asRecorded(requested)),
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
