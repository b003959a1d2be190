import type { BrowserContext, BrowserContextOptions } from '@playwright/test';
import type { ReeltakeError } from '../../base/errors';
import type { FetchObserver } from '../http/reader';
import type { Fetch, HeaderMap, ProxySettings } from '../http/types';
import type { LanePool } from '../lanes/lane-pool';

/** How a session reaches the world. */
export interface Transport {
  /** Stands in for the network on the direct lane. Its responses are fixed, so none is waited for or tried on the other lane. */
  fetch?: Fetch;
  /** Replaces any other proxy, and is trusted whatever its certificate. */
  proxy?: ProxySettings;
  /** The time of day in milliseconds. */
  date(): number;
  /** The transport's own failure, if it made up the response with these headers. */
  errorIn(headers: HeaderMap): ReeltakeError | undefined;
  /** The transport's own failure, if that explains why a page has shown no video after this long. */
  errorAfter(elapsedMs: number): ReeltakeError | undefined;
}

export const LIVE_TRANSPORT: Transport = { date: Date.now, errorIn: () => undefined, errorAfter: () => undefined };

/** What a feature such as recording or replay adds to a session. Each part has a live default. */
export interface SessionPlugin {
  /** Shared by the visits of one run. */
  lanePool?: LanePool;
  /** The screen and the input of a device to visit as. */
  device?: Pick<BrowserContextOptions, 'viewport' | 'userAgent' | 'isMobile' | 'hasTouch' | 'deviceScaleFactor'>;
  transport?: Partial<Transport>;
  /** No file gets its name until this resolves. */
  gate?: Promise<void>;
  /** Told of what the lanes read. */
  fetches?: FetchObserver;
  /** A browser context has opened, and has no page yet. */
  onContext?(context: BrowserContext): Promise<void>;
}
