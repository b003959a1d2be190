import { fromCaller, ReeltakeError } from '../../base/errors';
import { lowerCased } from '../http/headers';
import type { RequestFacts } from '../traffic/call';
import type { Answer } from './answers';
import { compileFilter, type Filter, type SeenRequest, seenRequest } from './filter';

export type AbortKind =
  | 'aborted'
  | 'accessdenied'
  | 'addressunreachable'
  | 'blockedbyclient'
  | 'connectionclosed'
  | 'connectionfailed'
  | 'connectionrefused'
  | 'connectionreset'
  | 'internetdisconnected'
  | 'namenotresolved'
  | 'timedout'
  | 'failed';

export interface Rewrite {
  url?: string;
  method?: string;
  /** An object is sent as JSON. */
  body?: unknown;
}

/** What to do with the requests that `match` picks. The newest rule is asked first. */
export interface Rule {
  /** Default: every request. */
  match?: Filter;
  /** Only the n-th different request that matches, from 1, and its repeats. Each range counts as a request. */
  nth?: number;
  /** Only this often. */
  times?: number;
  /** A list is a sequence, whose last response stays. A function may return undefined to pass the request on. */
  respond?: Answer | Answer[] | ((request: SeenRequest) => Answer | undefined | Promise<Answer | undefined>);
  abort?: AbortKind;
  delayMs?: number;
  /** Request headers to set, or with null to remove. */
  setHeaders?: Record<string, string | null>;
  rewrite?: (request: SeenRequest) => Rewrite;
  /** Edits a JSON answer, in place or by returning another. */
  // biome-ignore lint/suspicious/noExplicitAny: the caller knows the shape of its own API
  editJson?: (body: any) => unknown;
}

/** All that the rules make of one request. */
export interface Decision {
  request: RequestFacts;
  delayMs: number;
  answer?: Answer;
  abort?: AbortKind;
  edits: NonNullable<Rule['editJson']>[];
}

interface Entry {
  rule: Rule;
  matches(request: RequestFacts): boolean;
  uses: number;
  different: Map<string, number>;
}

const KEYS = ['match', 'nth', 'times', 'respond', 'abort', 'delayMs', 'setHeaders', 'rewrite', 'editJson'];

function entryOf(rule: Rule): Entry {
  const unknown = Object.keys(rule).find((key) => !KEYS.includes(key));
  if (unknown)
    throw new ReeltakeError('bad-input', `A network rule has no "${unknown}". It may have: ${KEYS.join(', ')}.`);
  return { rule, matches: compileFilter(rule.match), uses: 0, different: new Map() };
}

function applies({ rule, matches, uses, different }: Entry, request: RequestFacts): boolean {
  if (!matches(request) || uses >= (rule.times ?? Infinity)) return false;
  if (!rule.nth) return true;
  const key = `${request.method} ${request.url} ${request.requestHeaders.range}`;
  if (!different.has(key)) different.set(key, different.size + 1);
  return different.get(key) === rule.nth;
}

function changed(request: RequestFacts, { setHeaders, rewrite }: Rule): RequestFacts {
  if (!setHeaders && !rewrite) return request;
  const {
    url = request.url,
    method = request.method,
    body,
  } = (rewrite && fromCaller(rewrite)(seenRequest(request))) ?? {};
  const requestBody =
    body === undefined
      ? request.requestBody
      : Buffer.from(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  const merged = Object.entries({ ...request.requestHeaders, ...lowerCased(setHeaders as Record<string, string>) });
  return {
    ...request,
    url,
    method,
    requestBody,
    requestHeaders: Object.fromEntries(merged.filter(([, value]) => value !== null)),
  };
}

/** A project's default rules, with a test's own on top. It does no I/O, so pages and lanes share it. */
export class RuleBook {
  private readonly defaults: Rule[];
  private readonly refusesUnhandled: boolean;
  private entries: Entry[] = [];

  constructor(defaults: Rule[] = [], refusesUnhandled = false) {
    this.defaults = defaults;
    this.refusesUnhandled = refusesUnhandled;
    this.reset();
  }

  use(rules: Rule[]): void {
    this.entries = [...rules.map(entryOf), ...this.entries];
  }

  reset(): void {
    this.entries = this.defaults.map(entryOf);
  }

  async decide(request: RequestFacts): Promise<Decision> {
    const decision: Decision = { request, delayMs: 0, edits: [] };
    let isHandled = false;
    for (const entry of this.entries) {
      if (!applies(entry, decision.request)) continue;
      const { respond, abort, delayMs = 0, editJson } = entry.rule;
      const turn = entry.uses++;
      decision.request = changed(decision.request, entry.rule);
      decision.delayMs += delayMs;
      if (editJson) decision.edits.unshift(fromCaller(editJson));
      if (abort) return { ...decision, abort };
      const answer =
        typeof respond === 'function'
          ? await fromCaller(respond)(seenRequest(decision.request))
          : Array.isArray(respond)
            ? (respond[turn] ?? respond.at(-1))
            : respond;
      if (answer) return { ...decision, answer };
      if (respond) entry.uses--;
      // A rule that only matches lets its requests through.
      isHandled ||= Boolean(editJson) || Object.keys(entry.rule).every((key) => key === 'match');
    }
    return this.refusesUnhandled && !isHandled ? { ...decision, abort: 'blockedbyclient' } : decision;
  }
}
