import type { Frame } from '@playwright/test';
import type { Clock } from '../../../base/clock';
import { captionBy, ownHeading } from '../in-page/describe';
import { findSlots, type ListPageFacts, readListPage, type Slot } from '../in-page/slots';
import { findTargets, pressTarget, type Target } from '../in-page/targets';
import type { DomObserver } from '../page/dom-observer';
import type { Nudger } from '../page/nudge';
import type { PageFrames } from '../page/page-frames';
import type { Sources } from '../probe/sources';
import { TIMINGS } from '../timings';
import { PLAYERS } from './choose';
import type { OpenRequests } from './open-requests';
import { distinctRows, mergeRows, type Row, rowOf, stableHint, tidy } from './rows';

export interface PageTools {
  frames: PageFrames;
  observer: DomObserver;
  nudger: Nudger;
  sources: Sources;
  /** The requests that the page has open, and when each began. */
  requests: OpenRequests;
  clock: Clock;
  signal: AbortSignal;
  waitMs: number;
  log(line: string): void;
}

export type Pressable = Pick<Row, 'frame' | 'id'>;
export type FramedTarget = Target & Pressable;
type FramedSlot = Slot & Pressable;

interface FrameLook extends ListPageFacts {
  frame: Frame;
  targets: Target[];
  slots: Slot[];
  /** The id of its element in its parent. */
  embedding?: number;
}

/** A long list on a busy machine takes a while to read, and must not be taken for an empty one. */
const LOOK_MS = 10_000;
/** Timers from 400 ms up are known to the hooks, so a page that is still for longer has no shorter one. */
export const STILL_MS = 450;

/** What a page's lists and players show now, and all that they have shown. */
export class ListView {
  /** By the list's name, in the page's order. */
  readonly lists = new Map<string, Row[]>();
  shown = new Map<string, Row[]>();
  targets: FramedTarget[] = [];
  slots: FramedSlot[] = [];
  facts: ListPageFacts = { heading: '', sources: [], timers: [], hasScript: true };
  private readonly tools: PageTools;

  constructor(tools: PageTools) {
    this.tools = tools;
  }

  get rowCount(): number {
    return [...this.lists.values()].reduce((sum, rows) => sum + rows.length, 0);
  }

  /** Changes when a list or a player does. */
  get signature(): string {
    return JSON.stringify([[...this.shown.values()].flat().map(({ key }) => key), this.facts.sources]);
  }

  async look(): Promise<void> {
    const { frames, signal } = this.tools;
    const looks = (await Promise.all(frames.all().map((frame) => this.lookAt(frame)))).flatMap((look) => look ?? []);
    signal.throwIfAborted();
    const top = looks.find(({ frame }) => frame === frames.page.mainFrame());
    if (!top) return;
    this.facts = {
      ...top,
      sources: looks.flatMap(({ sources, frame }) => (frame === top.frame ? sources : [frame.url(), ...sources])),
      timers: looks.flatMap(({ timers }) => timers),
    };
    this.slots = this.slotsIn(top, looks);
    this.targets = looks.flatMap(({ frame, targets }) =>
      targets.map((target) => ({ ...target, frame: frames.frameId(frame) })),
    );
    const lists = new Map([[PLAYERS, await Promise.all(this.slots.map((slot) => this.playerRow(slot)))]]);
    for (const target of this.targets) {
      const frameUrl = frames.frameWithId(target.frame)?.url() ?? '';
      const found = rowOf(target, {
        frame: target.frame,
        frameUrl,
        pageUrl: frames.site(),
        hasPlayer: this.slots.length > 0,
      });
      if (found && !lists.get(found.list)?.push(found.row)) lists.set(found.list, [found.row]);
    }
    const before = this.shown;
    this.shown = new Map([...lists].map(([name, rows]) => [name, distinctRows(rows)]));
    for (const [name, rows] of this.shown)
      this.lists.set(name, mergeRows(this.lists.get(name) ?? [], before.get(name) ?? [], rows));
  }

  async press({ frame, id }: Pressable): Promise<void> {
    const { frames } = this.tools;
    const own = frames.frameWithId(frame);
    if (own) await frames.with(own, (dom) => dom.evaluate(pressTarget, id), LOOK_MS);
  }

  /**
   * Looks until `isDone` holds with no request open, or until the page is still and `mayChange` no longer holds.
   * Requests from before `since` are not waited for, since a long poll never ends. Returns false if time ran out.
   */
  async settle(
    since: number,
    { isDone, mayChange }: { isDone?(): boolean; mayChange?(): boolean } = {},
  ): Promise<boolean> {
    const { clock, signal, requests, waitMs } = this.tools;
    const startedAt = clock.now();
    let [signature, changedAt, wasBusy] = ['', startedAt, true];
    for (;;) {
      const lookedAt = clock.now();
      await this.look();
      const isBusy = requests.isOpenSince(since);
      const hasChanged = signature !== this.signature;
      if (hasChanged) [signature, changedAt] = [this.signature, clock.now()];
      const isStill = lookedAt - changedAt >= STILL_MS && !mayChange?.();
      if (!(isBusy || wasBusy || hasChanged) && (isDone?.() || isStill || !this.facts.hasScript)) return true;
      if (lookedAt - startedAt > waitMs) return false;
      wasBusy = isBusy;
      await clock.sleep(TIMINGS.pollMs, signal);
    }
  }

  /** Does something, and waits for `isDone` or for the timers and requests that it set off. */
  async act(action: () => Promise<unknown>, isDone: () => boolean): Promise<boolean> {
    const { clock, waitMs } = this.tools;
    const since = performance.now();
    await action();
    await this.look();
    const dueAt =
      clock.now() +
      Math.max(0, ...this.facts.timers.map(({ leftMs }) => (leftMs < waitMs / 3 ? leftMs + TIMINGS.quietMs : 0)));
    return this.settle(since, { isDone, mayChange: () => clock.now() < dueAt });
  }

  private async lookAt(frame: Frame): Promise<FrameLook | undefined> {
    const { frames, observer } = this.tools;
    const embeddings = await observer.embeddings(frame);
    if (embeddings.some(({ isAd, isShown, isFloating }) => isAd || !isShown || isFloating)) return undefined;
    const read = await frames.with(
      frame,
      (dom) => Promise.all([dom.evaluate(readListPage), dom.evaluate(findTargets), dom.evaluate(findSlots)]),
      frame.parentFrame() ? undefined : LOOK_MS,
    );
    return read && { ...read[0], frame, targets: read[1], slots: read[2], embedding: embeddings[0]?.id };
  }

  /** A frame counts as one player, unless it holds several. */
  private slotsIn(look: FrameLook, looks: FrameLook[]): FramedSlot[] {
    return look.slots.flatMap((slot) => {
      const inner = looks.find(({ frame, embedding }) => frame.parentFrame() === look.frame && embedding === slot.id);
      const inside = inner ? this.slotsIn(inner, looks) : [];
      if (inside.length > 1) return inside;
      return slot.isDoubtful && !inside.length ? [] : { ...slot, frame: this.tools.frames.frameId(look.frame) };
    });
  }

  private async playerRow({ frame, id, src, picture, label, isDormant }: FramedSlot): Promise<Row> {
    const { frames } = this.tools;
    const caption = await frames.with(
      frames.frameWithId(frame) ?? frames.page.mainFrame(),
      async (dom) =>
        dom.evaluate(captionBy, await dom.evaluateHandle((own, slot) => own.elementWithId(slot) as Node, id)),
      LOOK_MS,
    );
    const heading = await frames.with(
      frames.frameWithId(frame) ?? frames.page.mainFrame(),
      (dom) => dom.evaluate(ownHeading, id),
      LOOK_MS,
    );
    const title = tidy((isDormant ? heading : caption === this.facts.heading ? label : caption) || '');
    const hint = stableHint(src) || stableHint(picture);
    return {
      kind: 'player',
      key: `${title}\n${hint}`,
      title,
      hint,
      frame,
      id,
      isDormant,
      heading: heading && heading !== this.facts.heading ? tidy(heading) : undefined,
    };
  }
}
