import { childScope } from '../../base/abort';
import { MIB } from '../../base/limits';
import type { BrowserResponse } from '../browser/response';
import { parseRange } from '../http/ranges/range';
import type { HeaderMap } from '../http/types';
import type { HelperPage } from './helper-page';

const LARGE_RANGE_BYTES = 16 * MIB;
/** If this much arrives within this time, the network is faster than a page can hand bytes to Node. */
const TRIAL = { bytes: 6 * MIB, ms: 300 };
/** About what a page passes on, in bytes a millisecond. */
const PAGE_RATE = 80_000;
/** How far the download manager may fall behind that. */
const MAX_CREDIT_MS = 2000;

/**
 * Fetches in the page, as the site's own player does, until the line proves faster than a page can carry.
 * Large ranges then go to the download manager, which costs far less CPU, until it first fails or lags.
 */
export class FastLine {
  private readonly helper: Pick<HelperPage, 'fetch' | 'native'>;
  private readonly now: () => number;
  private state: 'measuring' | 'native' | 'page' = 'measuring';

  private creditMs = MAX_CREDIT_MS;
  private turn: Promise<unknown> = Promise.resolve();
  /** One for each range that waits its turn. It resolves when that range has begun, or never will. */
  private readonly starts: Promise<void>[] = [];

  constructor(helper: Pick<HelperPage, 'fetch' | 'native'>, now: () => number) {
    this.helper = helper;
    this.now = now;
  }

  async fetch(url: string, headers: HeaderMap, signal: AbortSignal): Promise<BrowserResponse> {
    const span = parseRange(headers.range, Infinity);
    const bytes = typeof span === 'object' ? span.end - span.start : 0;
    const isLarge = Number.isFinite(bytes) && bytes >= LARGE_RANGE_BYTES && this.helper.native;
    const unhurried = isLarge && this.state === 'measuring' && (await this.fetchUnlessFast(url, headers, signal));
    if (unhurried) return unhurried;
    const saved = isLarge && this.state === 'native' && (await this.saveInTurn(url, headers, signal, bytes));
    signal.throwIfAborted();
    return saved || this.helper.fetch(url, headers, signal);
  }

  private async fetchUnlessFast(
    url: string,
    headers: HeaderMap,
    signal: AbortSignal,
  ): Promise<BrowserResponse | undefined> {
    const scope = childScope(signal);
    const response = await this.helper.fetch(url, headers, scope.signal);
    if (response.status !== 206) return response;
    const isFast = await response.arrives?.(TRIAL.bytes, TRIAL.ms);
    if (isFast && this.state === 'measuring') this.state = 'native';
    return this.state === 'native' ? void scope.abort() : response;
  }

  private async saveInTurn(
    url: string,
    headers: HeaderMap,
    signal: AbortSignal,
    bytes: number,
  ): Promise<BrowserResponse | undefined> {
    let onStart = (): void => {};
    this.starts.push(
      new Promise((resolve) => {
        onStart = resolve;
      }),
    );
    const saving = this.turn.then(async () => {
      if (this.state !== 'native' || signal.aborted) return undefined;
      const dueAt = this.now() + this.creditMs + bytes / PAGE_RATE;
      const saved = await this.helper.native?.save({ url, headers, signal, withinMs: dueAt - this.now(), onStart });
      this.creditMs = Math.min(MAX_CREDIT_MS, dueAt - this.now());
      if (!saved) this.state = 'page';
      return saved;
    });
    this.turn = saving;
    const saved = await saving;
    onStart();
    this.starts.shift();
    // Writing these bytes keeps Node busy, so the browser is given its next range first.
    await this.starts[0];
    return saved;
  }
}
