import { writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { BrowserContext } from '@playwright/test';
import { within } from '../../base/clock';
import { ignore } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { displayUrl } from '../../base/text/printable';
import type { Middleware } from '../../web/http/types';
import { applyToLane, applyToRoute } from '../../web/network/apply';
import { compileFilter, type Filter, type SeenCall, seenCall } from '../../web/network/filter';
import { Link } from '../../web/network/link';
import { type Rule, RuleBook } from '../../web/network/rules';
import { watchApiRequests } from '../../web/traffic/api-requests';
import { type Call, type Caller, parseBody } from '../../web/traffic/call';
import { watchLanes } from '../../web/traffic/lane-calls';
import { Traffic } from '../../web/traffic/traffic';
import { asHar, asJsonLines, type FrameLine, masked } from './export';

export interface NetworkOptions {
  /** The rules that `reset` returns to. */
  rules?: Rule[];
  /** What happens to a request that no rule answers. Default `pass`. */
  unhandled?: 'pass' | 'refuse';
}

const isReadable = ({ type, headers }: Call): boolean =>
  /xhr|fetch|document/.test(type) || /json|xml|^text\//.test(headers['content-type'] ?? '');

/** Sees, changes and fakes the traffic of a whole context, and of both lanes. */
export class Network {
  readonly traffic = new Traffic(isReadable);
  /** Errors thrown by rules' own functions, where a page would hide them. */
  readonly ruleErrors: unknown[] = [];
  private readonly book: RuleBook;
  private readonly link = new Link();
  private readonly startedAtMs = Date.now();

  constructor({ rules, unhandled }: NetworkOptions = {}) {
    this.book = new RuleBook(rules, unhandled === 'refuse');
  }

  async watch(context: BrowserContext, baseURL?: string): Promise<this> {
    await context.route('**/*', (route) =>
      applyToRoute(this.book, route).catch((error) => {
        if (!/has been closed|already handled|Test ended|disposed/.test(String(error))) this.ruleErrors.push(error);
        return route.abort().catch(ignore('aborting a request'));
      }),
    );
    watchApiRequests(context.request, this.traffic, baseURL);
    await Promise.all([this.traffic.watch(context), this.link.watch(context)]);
    return this;
  }

  /** For the lanes. */
  readonly layer =
    (stage: Caller): Middleware =>
    (next) =>
      watchLanes(this.traffic)(stage)(this.link.middleware((request) => applyToLane(this.book, stage, request, next)));

  use(...rules: Rule[]): void {
    this.book.use(rules);
  }

  block(match: Filter): void {
    this.use({ match, abort: 'blockedbyclient' });
  }

  /** Back to the default rules, online and at full speed. What was captured stays. */
  async reset(): Promise<void> {
    this.book.reset();
    await Promise.all([this.link.setOffline(false), this.link.setBandwidth(undefined)]);
  }

  setOffline(isOffline: boolean): Promise<void> {
    return this.link.setOffline(isOffline);
  }

  /** Undefined lifts the cap. */
  setBandwidth(bytesPerSecond: number | undefined): Promise<void> {
    return this.link.setBandwidth(bytesPerSecond);
  }

  /** The calls so far, with the bodies of all that have been answered. */
  async calls(filter?: Filter): Promise<SeenCall[]> {
    await this.traffic.idle();
    return this.traffic.calls.filter(compileFilter(filter)).map(seenCall);
  }

  frames(filter?: Filter): Omit<FrameLine, 'type'>[] {
    return this.traffic.calls
      .filter(compileFilter(filter))
      .flatMap(({ url, frames = [] }) =>
        frames.map(({ direction, payload }) => ({ direction, url, body: parseBody(payload) })),
      );
  }

  /** Runs an action, and returns the first matching call that begins after it does. */
  async waitFor(filter: Filter, action: () => unknown, timeoutMs = 10_000): Promise<SeenCall> {
    const { traffic } = this;
    const [matches, earlier] = [compileFilter(filter), new Set(traffic.calls)];
    let onSettled: (call: Call) => void = () => {};
    const arrival = new Promise<Call>((found) => {
      onSettled = (call) => !earlier.has(call) && matches(call) && found(call);
    });
    traffic.on('settled', onSettled);
    try {
      await action();
      const call = await within(timeoutMs, arrival);
      if (call) return seenCall(call);
      const made = traffic.calls
        .filter((one) => !earlier.has(one))
        .map(({ method, url }) => `\n  ${method} ${displayUrl(url)}`);
      throw new Error(
        `No matching call was answered within ${timeoutMs} ms. The action led to:${made.slice(0, 20).join('') || ' no calls'}`,
      );
    } finally {
      traffic.off('settled', onSettled);
    }
  }

  /** As HAR if the path ends in `.har`, and as JSON Lines otherwise. Secrets are masked unless `showSecrets` is set. */
  async save(path: string, { filter, showSecrets }: { filter?: Filter; showSecrets?: boolean } = {}): Promise<void> {
    await this.traffic.idle();
    const chosen = this.traffic.calls.filter(compileFilter(filter));
    const calls = showSecrets ? chosen : masked(chosen, this.traffic.calls);
    makeFolder(dirname(resolve(path)));
    await writeFile(path, /\.har$/i.test(path) ? asHar(calls, this.startedAtMs) : asJsonLines(calls));
  }
}
