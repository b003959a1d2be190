import { buffer } from 'node:stream/consumers';
import { displayUrl, escapeRegExp, printable } from '../../base/text/printable';
import { bodyOf } from '../../web/http/body';
import { corsHeaders } from '../../web/http/origins/cors';
import { withoutParams } from '../../web/http/ranges/range-query';
import type { HeaderMap, Reply } from '../../web/http/types';
import type { Recorded, Recording } from '../format/read';
import type { Asker, MatchedRequest } from '../match/matching';
import { Origins } from '../match/origins';
import { isWrite } from '../match/writes';
import { BaseUrls } from './base-url';
import { meetsConditions } from './conditions';
import { localHeaders } from './headers';
import type { Miss } from './miss';
import { cutRange, holdsRanges, resourcesIn } from './ranged';
import { replyFrom } from './reply';
import { type RuleOptions, rulesFor } from './rules';
import type { SocketMatch, Sockets } from './socket-replay';
import { Steps } from './steps';
import { NOT_YET, Turns } from './turns';

export type Answer =
  | { kind: 'reply'; reply: Reply }
  | { kind: 'failed' }
  /** Ask again once another step has been reached. */
  | { kind: 'later' }
  /** With `isEarly`, the write that it waits for may be on its way. */
  | { kind: 'miss'; miss: Miss; isEarly: boolean };

export interface ResponderOptions extends RuleOptions {
  /** What a miss tells the user to run. */
  recordCommand?: string;
  /** That of this run. Requests under it get what was recorded under the recording's. */
  baseURL?: string;
}

/** In place of the reason for a miss: a long poll has no news yet, or the request had no answer in the recording either. */
const LATER = 'later';
const ABSENT = 'is not in the recording';

/** Answers requests from a recording, and has no way to reach a network. */
export class Responder {
  readonly sockets: Sockets;
  readonly hasEngineIo: boolean;
  private readonly recording: Recording;
  private readonly recordCommand: string;
  private readonly rangeQueries: string[][];
  private readonly turns: Turns;
  private readonly baseUrls: BaseUrls;
  private readonly origins: Origins;

  constructor(recording: Recording, options: ResponderOptions) {
    const { notes, entries } = recording;
    this.recording = recording;
    this.sockets = { ...rulesFor(recording, options), steps: new Steps(), heard: new Set(), playing: new Map() };
    this.turns = new Turns(this.sockets.steps, this.sockets.version);
    this.baseUrls = new BaseUrls(options.baseURL, notes?.baseURL);
    this.origins = new Origins(
      entries.map(({ url }) => url),
      options.hosts,
    );
    this.recordCommand = options.recordCommand ?? 'record it as before';
    this.hasEngineIo = entries.some(({ engineIo }) => engineIo);
    this.rangeQueries = [...new Set(entries.flatMap(({ rangeQuery }) => rangeQuery?.join('&') ?? []))].map((names) =>
      names.split('&'),
    );
  }

  answer(requested: MatchedRequest, asker: Asker): Answer {
    const { url, method, requestHeaders } = requested;
    // The browser never shows its preflights, so no recording has them.
    if (method === 'OPTIONS' && requestHeaders['access-control-request-method'])
      return { kind: 'reply', reply: { url, status: 204, headers: corsHeaders(requestHeaders), body: bodyOf() } };
    const recorded = this.asRecorded(requested);
    const found = this.queryRange(recorded) ?? this.find(recorded, asker);
    if (found === LATER) return { kind: 'later' };
    if (typeof found === 'string')
      return {
        kind: 'miss',
        miss: this.miss(requested, found),
        isEarly: found === NOT_YET && this.sockets.version > 2,
      };
    if (!found.status) return { kind: 'failed' };
    return { kind: 'reply', reply: { ...found, url, headers: this.localHeaders(requested, found.headers) } };
  }

  /** The entries with this request's method and path, which tell whose request it is before its body is read. */
  entriesFor(requested: MatchedRequest): { all: number; unserved: number } {
    const pathOf = (url: string): string => new URL(url).pathname;
    const path = pathOf(this.asRecorded(requested).url);
    const all = this.recording.entries.filter(({ method, url }) => method === requested.method && pathOf(url) === path);
    return { all: all.length, unserved: all.filter((entry) => !this.turns.wasServed(entry)).length };
  }

  localHeaders(requested: MatchedRequest, recorded: HeaderMap): HeaderMap {
    return localHeaders(requested, recorded, this.origins, this.baseUrls);
  }

  /** The recorded socket that a request opens. `onMiss` is told of a message that it does not hold. */
  socket(requested: MatchedRequest, onMiss: (miss: Miss) => void): SocketMatch | Miss {
    const { matching, isStrict, cure } = this.sockets;
    const recorded = this.asRecorded(requested);
    const hint = isStrict ? [cure] : [];
    for (const matches of matching.tiers(recorded, 'page')) {
      const twins = matches.filter(({ frames, status }) => frames && status);
      const free = twins.filter((entry) => !this.sockets.playing.has(entry));
      const turn = this.turns.take(isStrict && free.length ? free : twins, 'page');
      if (!turn || !('entry' in turn)) continue;
      matching.accept(turn.entry, recorded, 'page');
      return {
        entry: turn.entry,
        twins,
        onMiss: () => onMiss(this.miss(requested, 'was sent a message that the recording does not hold', hint)),
      };
    }
    return this.miss(requested, ABSENT);
  }

  /** A browser loads pictures and fonts when it gets to them. One that a recorded page names is no change in the client. */
  async forgivesUnloaded({ url, method, requestHeaders }: MatchedRequest): Promise<boolean> {
    const isLazy = /^(image|font)| image\//.test(`${requestHeaders['sec-fetch-dest']} ${requestHeaders.accept}`);
    if (this.sockets.version < 3 || method !== 'GET' || !isLazy) return false;
    const { pathname, search } = new URL(url);
    const name = pathname.replace(/.*\/(?=.)/, '') + search;
    for (const { content } of this.recording.entries.filter(({ headers }) =>
      /html|css/.test(headers['content-type'] ?? ''),
    )) {
      const text = await buffer(content.read({ start: 0, end: content.size }));
      if (
        ![name, name.replaceAll('&', '&amp;')].some((one) =>
          new RegExp(`[/"'(=]${escapeRegExp(one)}["')\\s,>#]`).test(text.toString()),
        )
      )
        continue;
      this.sockets.forgiven.add(printable(`GET ${displayUrl(url)}: a recorded page names it, and had not loaded it`));
      return true;
    }
    return false;
  }

  /** The recorded writes that this run has not made: a miss for each that changed a later response, and a line for the others. */
  unmadeWrites(): { misses: Miss[]; harmless: string[]; isReadBack: boolean } {
    const { isStrict, heard } = this.sockets;
    const entries = isStrict ? this.recording.entries : [];
    const writes = entries.filter((entry) => isWrite(entry) && !entry.queued && !this.turns.wasServed(entry));
    const messages = entries.flatMap((entry) =>
      (Array.isArray(entry.changes) ? entry.changes : []).flatMap((index) => {
        const frame = entry.frames?.[index];
        return frame && !heard.has(frame)
          ? this.miss(entry, `was never sent its recorded message ${index + 1}, which changed a later response`, [])
          : [];
      }),
    );
    const unmade = 'is a recorded write that changed a later response, and this run never made it';
    return {
      misses: [...writes.flatMap((entry) => (entry.changes ? this.miss(entry, unmade, []) : [])), ...messages],
      isReadBack: writes.some(({ changes, step = 0 }) => changes && this.turns.awaited.has(step)),
      harmless: [
        ...new Set(
          writes.flatMap(({ changes, method, url }) => (changes ? [] : printable(`${method} ${displayUrl(url)}`))),
        ),
      ],
    };
  }

  private asRecorded(requested: MatchedRequest): MatchedRequest {
    return { ...requested, url: this.baseUrls.asRecorded(requested.url) };
  }

  /** A reply, or the reason that there is none. */
  private find(requested: MatchedRequest, asker: Asker): Reply | string {
    const { url, method, requestHeaders } = requested;
    const { matching, version } = this.sockets;
    let reason = ABSENT;
    let total: number | undefined;
    let unanswered: Recorded | undefined;
    for (const matches of matching.tiers(requested, asker)) {
      const resources = resourcesIn(matches.filter(holdsRanges)).filter((one) => one.total === (total ?? one.total));
      if (new Set(resources.map((one) => one.total)).size > 1) return 'fits several different files in the recording';
      const cut = resources.map((resource) => cutRange(resource, url, requestHeaders.range)).find(Boolean);
      if (cut) return cut;
      // The same file may be held in full under a renewed token.
      if (resources.length) {
        total = resources[0]?.total ?? -1;
        reason = `is only partly in the recording, which lacks ${requestHeaders.range ?? 'the whole file'}`;
      }
      if (total !== undefined) continue;
      if (asker === 'page' && this.isOutdated(matches)) return LATER;
      const found = this.replyAmong(matches, requested, asker);
      if (typeof found === 'object' || found === LATER || (found && version < 3)) return found;
      if (found && reason === ABSENT) reason = found;
      if (!found && matches.some(({ absent }) => absent)) reason = 'is in the recording, but its body was not kept';
      else
        unanswered ??=
          matches.find(({ cutOff }) => cutOff) ?? (found ? undefined : matches.find(({ unread }) => !unread));
    }
    const asGet = method === 'HEAD' && this.find({ ...requested, method: 'GET' }, 'lane');
    if (typeof asGet === 'object') return asGet;
    if (!unanswered) return reason;
    if (unanswered.cutOff && asker === 'page') {
      matching.accept(unanswered, requested, asker);
      this.turns.take([unanswered], asker);
      // A picture or a script that stayed open would hold up the page's load event.
      if (/xhr|fetch|document|eventsource/.test(unanswered.type ?? '')) return LATER;
    }
    return { url, status: 0, headers: {}, body: bodyOf() };
  }

  /** Each answer has been given, and then came a write after which the recording has none. */
  private isOutdated(matches: Recorded[]): boolean {
    const last = matches.findLast(({ status }) => status);
    const isReached = ({ cutOff, after }: Recorded): boolean =>
      Boolean(cutOff && after && this.sockets.steps.hasReached(after));
    return last !== undefined && this.turns.wasServed(last) && matches.some(isReached);
  }

  /** The reply of the entry whose turn it is, or why it is the turn of none. Undefined if none has a response. */
  private replyAmong(matches: Recorded[], requested: MatchedRequest, asker: Asker): Reply | string | undefined {
    const { matching, version } = this.sockets;
    const held = matches.filter(
      ({ status, absent, frames, unread }) => status && !absent && !frames && !(unread && asker === 'lane'),
    );
    const allowed = (list: Recorded[]): Recorded[] =>
      list.filter((entry) => version < 2 || meetsConditions(requested.requestHeaders, entry));
    // A body that the page gave up on loses to one that it read to the end.
    const ended = held.filter(({ unfinished, unread }) => !unfinished && !unread);
    const answers = ended.length || asker === 'lane' ? ended : held;
    const isStory = version > 2 && asker === 'page' && held.some(({ status }) => status !== held[0]?.status);
    let turn = this.turns.take(allowed(isStory ? held : answers), asker);
    if (turn && 'reason' in turn && version > 2 && answers.length < held.length)
      turn = this.turns.take(allowed(held), asker);
    if (!turn) return answers.length ? 'was recorded with other conditions (If-Match, If-None-Match)' : undefined;
    if (!('entry' in turn)) return 'later' in turn ? LATER : turn.reason;
    return replyFrom(turn.entry, requested, matching.accept(turn.entry, requested, asker), version);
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

  private miss(requested: MatchedRequest, reason: string, details?: string[]): Miss {
    const { method } = requested;
    const url = displayUrl(requested.url.replace(/^ws/, 'http'));
    const lines = details ?? (reason === ABSENT ? this.sockets.matching.explain(this.asRecorded(requested)) : []);
    const message = [
      `${method} ${url} ${reason} (${this.recording.path}).`,
      ...lines,
      `To record again: ${this.recordCommand}`,
    ];
    return { method, url, message: message.join('\n') };
  }
}
