import { setTimeout as delay } from 'node:timers/promises';
import { inspect } from 'node:util';
import type { ExpectMatcherState, MatcherReturnType } from '@playwright/test';
import { masked } from '../har/network/export';
import type { Network } from '../har/network/network';
import { compileFilter, type Filter, type SeenCall, seenCall } from '../web/network/filter';

export interface ExpectedCalls {
  /** Default: at least once. */
  times?: number;
  /** Only calls with these count, compared as by `toMatchObject`. */
  with?: Partial<Record<keyof SeenCall, unknown>>;
  timeout?: number;
}

function isLike(actual: unknown, wanted: unknown): boolean {
  if (typeof wanted !== 'object' || wanted === null) return Object.is(actual, wanted);
  if (wanted instanceof RegExp) return String(actual).search(wanted) >= 0;
  if ('asymmetricMatch' in wanted)
    return (wanted as { asymmetricMatch(value: unknown): boolean }).asymmetricMatch(actual);
  if (
    typeof actual !== 'object' ||
    actual === null ||
    (Array.isArray(wanted) && wanted.length !== (actual as unknown[]).length)
  )
    return false;
  return Object.entries(wanted).every(([key, value]) => isLike(Reflect.get(actual, key), value));
}

function listCalls({ traffic }: Network, filter: Filter): string {
  const matching = traffic.calls.filter(compileFilter(filter));
  const lines = masked((matching.length ? matching : traffic.calls).slice(-20), traffic.calls)
    .map(seenCall)
    .map(
      ({ method, url, status, failure, requestBody }) =>
        `  ${method} ${url} -> ${status ?? failure ?? 'no answer'}${requestBody ? ` sent ${JSON.stringify(requestBody).slice(0, 200)}` : ''}`,
    );
  return `${matching.length ? 'Calls that match the filter' : 'No call matches the filter. The latest calls'}:\n${lines.join('\n') || '  none'}`;
}

/** Waits, like Playwright's own matchers, since a request may be on its way. */
export async function toHaveRequested(
  this: ExpectMatcherState,
  network: Network,
  filter: Filter,
  expected: ExpectedCalls = {},
): Promise<MatcherReturnType> {
  const deadline = performance.now() + (expected.timeout ?? this.timeout);
  for (;;) {
    const count = (await network.calls(filter)).filter((call) => isLike(call, expected.with ?? {})).length;
    const pass = expected.times === undefined ? count > 0 : count === expected.times;
    const isFinal = pass !== this.isNot || count > (expected.times ?? 0) || performance.now() > deadline;
    const wanted = `${this.isNot ? 'not ' : ''}${expected.times ?? 'at least 1'} for ${inspect(filter)}${expected.with ? ` with ${inspect(expected.with, { depth: 5 })}` : ''}`;
    if (isFinal)
      return { pass, message: () => `Expected calls: ${wanted}\nFound: ${count}\n${listCalls(network, filter)}` };
    await delay(50);
  }
}
