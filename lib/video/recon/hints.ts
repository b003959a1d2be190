import type { Page } from '@playwright/test';
import type { ReeltakeError } from '../../base/errors';
import type { Reader } from '../../web/http/reader';
import type { HeaderMap } from '../../web/http/types';
import type { DriverOptions } from './driver';
import type { WantedItem } from './list/open';

/** For the rare page that recon does not manage alone. */
export interface Hints {
  /** Where the title is. The first that matches wins. */
  titleSelector?: string | string[];
  /** What to click to start the video. */
  playSelector?: string;
  /** A glob that the video's file or manifest must match. */
  urlGlob?: string;
  /** How long to look for a video. Default 10000. */
  waitMs?: number;
  /** How much longer to wait while an ad plays. Default 45000. */
  adWaitMs?: number;
  /** Hosts to block, in place of the built-in `BLOCKED_HOSTS`. `false` blocks none. */
  blockHosts?: readonly string[] | false;
  /** Runs once the page has loaded, before recon presses anything. */
  before?: (page: Page) => Promise<unknown> | unknown;
  /** What you know about some sites. The first that matches the page is used. */
  recipes?: readonly Recipe[];
}

/** What a user knows about one site. */
export interface Recipe {
  /** What errors and recordings call it. */
  name: string;
  /** The URLs of the pages that it is for. */
  match: RegExp;
  /** Options for finding the video. The caller's own win over these. */
  hints?: Omit<Hints, 'recipes'>;
  /** Runs once the page has loaded, before the video is looked for. */
  prepare?(page: Page): Promise<void>;
  /** The video's files or manifests, which are probed and verified like any other. */
  sources?(page: Page): Promise<{ url: string }[]>;
  /** The pages of a playlist. */
  items?(page: Page): Promise<{ url: string; title?: string }[]>;
}

export interface VisitHints extends Hints {
  /** The one of `recipes` that matches this page. */
  recipe?: Recipe;
  item?: WantedItem;
  /** Only real input may start the video, as in a check. */
  isViewer?: boolean;
}

export interface InspectContext {
  reader: Reader;
  /** The page has had a response, and so perhaps a cookie. */
  onTraffic(): void;
  /** The page's own URL was served from here. */
  onAddress(host: string, address: string): void;
  /** Failures that lie with the transport, and not with the site. */
  transport: {
    errorIn(headers: HeaderMap): ReeltakeError | undefined;
    errorAfter(elapsedMs: number): ReeltakeError | undefined;
  };
  log(line: string): void;
  /** Set where a download will follow: whether a URL's server is so far that a player must not fill the line. */
  isFar?(url: string): boolean;
  onAwaited?: DriverOptions['onAwaited'];
  onLikely?: DriverOptions['onLikely'];
  /** Set where the page is opened for a capture of its video, whose feed must then be left undisturbed. */
  capture?: { durationSeconds?: number };
}
