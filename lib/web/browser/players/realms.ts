import type { BrowserContext, ElementHandle, Frame, Page } from '@playwright/test';
import { within } from '../../../base/clock';
import { MIB } from '../../../base/limits';
import { scriptWorkers, type WorkerScope } from '../chromium/workers';
import { type FeedView, viewFeeds } from './queries';
import { installTap } from './tap';

/** How many appended bytes a realm holds in case they are wanted, and once they are. */
export const HELD_BYTES = { watching: 32 * MIB, capturing: 512 * MIB };
const RESPONSE_MS = 1500;

/** A frame's or a worker's global scope. Undefined if it has gone or does not answer in time. */
export type Realm = <Arg, Result>(
  work: (arg: Arg) => Result | Promise<Result>,
  arg: Arg,
  withinMs?: number,
) => Promise<Result | undefined>;

export interface Feed extends FeedView {
  realm: Realm;
}

/** A `<video>` that is still on its page. */
export interface LivePlayer {
  element: ElementHandle<HTMLVideoElement>;
  frame: Frame;
  realms: Realms;
  /** The feed of the clip that was surveyed. */
  feed: Feed;
}

/** Init scripts cannot be taken back, so a test's own page and context bear a mark of having them. */
const TAP = Symbol('tap');
type Tapped<Owner, Mark> = Owner & { [TAP]?: Mark };

const callText = (work: (arg: never) => unknown, arg: unknown): string => `(${work})(${JSON.stringify(arg)})`;

function frameRealm(frame: Frame): Realm {
  return (work, arg, withinMs = RESPONSE_MS) => within(withinMs, frame.evaluate(callText(work, arg)));
}

function workerRealm(scope: WorkerScope): Realm {
  return <Arg, Result>(work: (arg: Arg) => Result | Promise<Result>, arg: Arg, withinMs = RESPONSE_MS) =>
    within(withinMs, scope.evaluate(callText(work, arg)) as Promise<Result>);
}

/** The tapped realms of a page: its frames and their workers. */
export class Realms {
  private readonly workers: Set<WorkerScope>;

  private constructor(workers: Set<WorkerScope>) {
    this.workers = workers;
  }

  /** To be called before the page is opened. */
  static async tap(page: Tapped<Page, Realms>, limitBytes: number): Promise<Realms> {
    const context: Tapped<BrowserContext, true> = page.context();
    const known = page[TAP];
    if (known) return known;
    const [workers] = await Promise.all([
      scriptWorkers(page, callText(installTap, limitBytes)),
      context[TAP] || context.addInitScript(installTap, HELD_BYTES.watching),
      limitBytes > HELD_BYTES.watching && page.addInitScript(installTap, limitBytes),
    ]);
    const realms = new Realms(workers);
    context[TAP] = true;
    page[TAP] = realms;
    return realms;
  }

  /** A frame, then the workers that may work for it. */
  around(frame: Frame): Realm[] {
    return [frameRealm(frame), ...[...this.workers].map(workerRealm)];
  }

  /** What feeds an element whose source is a `blob:` URL, or a worker's handle. */
  async feedOf(frame: Frame, src: string, seconds: number | undefined): Promise<Feed | undefined> {
    const [own, ...workers] = this.around(frame);
    const feedsIn = async (realm: Realm): Promise<Feed[]> =>
      ((await realm(viewFeeds, undefined)) ?? []).map((view) => ({ ...view, realm }));
    const isHandle = src.startsWith('blob:handle/');
    const named = own && !isHandle && (await feedsIn(own)).find(({ url }) => url === src);
    if (named) return named;
    const feeds = (await Promise.all(workers.map(feedsIn))).flat();
    if (!isHandle) return feeds.find(({ url }) => url === src);
    // A handle keeps no trace of its MediaSource, so of several the one with the element's length is taken.
    const handled = feeds.filter(({ url }) => !url);
    const isAsLong = (feed: Feed): boolean => Math.abs((feed.seconds ?? 0) - (seconds ?? 0)) < 0.01;
    return handled.length === 1 ? handled[0] : handled.findLast(isAsLong);
  }
}
