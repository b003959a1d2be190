import { createHash } from 'node:crypto';
import type { Frame } from '@playwright/test';
import { wordsIn } from '../../../base/text/words';
import type { Dom, Rect, Setting } from '../in-page/dom';
import type { PendingTimer } from '../in-page/hooks';
import { type ElementView, type FrameView, lookAtFrame, readMarkup } from '../in-page/look';
import { findListings } from '../probe/listed';
import { offersQuality } from '../probe/quality-labels';
import type { Sources } from '../probe/sources';
import type { Appearance } from '../ranking/evidence';
import { QUALITY_WORD } from '../vocabulary';
import type { FeedTracer } from './feed-tracer';
import type { PageFrames } from './page-frames';

interface Embedding extends Setting {
  id: number;
  rect: Rect;
  isShown: boolean;
}

function readEmbedding(dom: Dom, element: Node): Embedding {
  return {
    ...dom.settingOf(element as Element),
    id: dom.idOf(element as Element),
    rect: dom.homeOf(element as Element),
    isShown: dom.isShown(element as Element),
  };
}

/** An element as the top page shows it: clipped by its frame, and in that frame's setting. */
function embedded(view: ElementView, outer: Embedding): ElementView {
  const { x, y, width, height } = outer.rect;
  return {
    ...view,
    rect: {
      x: x + view.rect.x,
      y: y + view.rect.y,
      width: Math.min(width, view.rect.width),
      height: Math.min(height, view.rect.height),
    },
    isShown: view.isShown && outer.isShown,
    isAd: view.isAd || outer.isAd,
    isAside: view.isAside || outer.isAside,
    isBanner: view.isBanner || outer.isBanner,
    isMain: outer.isMain,
    inLink: view.inLink || outer.inLink,
    isFloating: outer.isFloating,
    isOther: view.isOther || outer.isOther,
  };
}

export interface ObserverOptions {
  tracer: FeedTracer;
  /** Elements whose URL fails this are left out. */
  matchesHint?(src: string): boolean;
  /** The length of a clip that is known to be the video, and so must not be wound forward. */
  knownSeconds?: number;
  /** The visit is for one item of a playlist. */
  isOfItem?: boolean;
}

/** Keeps a history of what each player has shown, and passes on the URLs that the markup names. */
export class DomObserver {
  readonly appearances: Appearance[] = [];
  lastChangeAt = performance.now();
  isInert = false;
  /** Those of the page and its frames, by our own clock. */
  timers: PendingTimer[] = [];
  hasInterval = false;
  /** Set once we have pressed a play control. */
  hasPressedPlay = false;
  playPresses = 0;
  private readonly frames: PageFrames;
  private readonly sources: Sources;
  private readonly current = new Map<string, Appearance>();
  private readonly scanned = new Set<string>();

  private readonly options: ObserverOptions;

  constructor(frames: PageFrames, sources: Sources, options: ObserverOptions) {
    this.options = options;
    this.frames = frames;
    this.sources = sources;
  }

  /** The URLs that elements name. */
  get shownUrls(): Set<string> {
    return new Set(this.appearances.flatMap(({ src, alternatives }) => [src, ...alternatives]));
  }

  async look(): Promise<void> {
    const views = await Promise.all(this.frames.all().map((frame) => this.lookAt(frame)));
    this.timers = views.flatMap(
      (view) => view?.timers.map((timer) => ({ ...timer, dueAt: performance.now() + timer.dueAt })) ?? [],
    );
    this.hasInterval = views.some((view) => view?.hasInterval);
  }

  /** A person has gone on to another document, whose players must not be taken for the old ones. */
  forget(): void {
    for (const appearance of this.appearances) appearance.isStale = true;
    this.current.clear();
  }

  async readMarkup(): Promise<void> {
    await Promise.all(this.frames.all().map((frame) => this.readMarkupOf(frame)));
  }

  /** Where a frame lies in its parent, then where that lies in its own, and so on outwards. */
  async embeddings(frame: Frame): Promise<Embedding[]> {
    const parent = frame.parentFrame();
    if (!parent) return [];
    const own = await this.frames.with(parent, async (dom) => dom.evaluate(readEmbedding, await frame.frameElement()));
    return [...(own ? [own] : []), ...(await this.embeddings(parent))];
  }

  private async lookAt(frame: Frame): Promise<FrameView | undefined> {
    const view = await this.frames.with(frame, (dom) => dom.evaluate(lookAtFrame));
    if (!view) return undefined;
    if (frame === this.frames.page.mainFrame()) this.isInert = view.isInert;
    this.frames.userAgent = view.userAgent;
    for (const { url, text } of view.inlineManifests) {
      if (text) this.sources.documents.set(url, { url, body: Buffer.from(text) });
      this.sources.noteRequest({ url, headers: {} }, [], this.frames.frameId(frame), 'script');
    }
    const withSource = view.elements.filter(({ src, alternatives }) => src || alternatives.length);
    const embeddings = withSource.length ? await this.embeddings(frame) : [];
    const noted = withSource.map((element) => this.noteElement(frame, embeddings.reduce(embedded, element), view));
    await Promise.all(noted.map((one) => one?.src.startsWith('blob:') && this.options.tracer.trace(frame, one)));
    return view;
  }

  private noteElement(frame: Frame, seen: ElementView, page: FrameView): Appearance | undefined {
    const { isOfItem } = this.options;
    const identity = isOfItem ? page.identity + page.openEntries : page.identity;
    const frameId = this.frames.frameId(frame);
    const view = { ...seen, src: seen.src || (seen.alternatives[0] ?? '') };
    const isUnwanted = ![view.src, ...view.alternatives].some(this.options.matchesHint ?? (() => true));
    if (isUnwanted && !view.src.startsWith('blob:')) return undefined;
    if (Math.abs((view.durationSeconds ?? 0) - (this.options.knownSeconds ?? Number.NaN)) < 1)
      view.mayBeFollowed = false;
    const key = `${frameId}/${view.id}`;
    const known = this.current.get(key);
    const shownAt = view.height && view.hasPlayed ? performance.now() : undefined;
    const start = {
      playedAt: performance.now(),
      playedFromSeconds: view.currentSeconds,
      playedAtPress: this.playPresses,
    };
    if (known?.src === view.src) {
      if (view.hasPlayed && !known.hasPlayed) {
        known.wasStarted = this.hasPressedPlay;
        Object.assign(known, start);
        this.lastChangeAt = performance.now();
      }
      // While an element changes its source it briefly shows the old URL with no length.
      if (!view.durationSeconds && known.durationSeconds) return undefined;
      Object.assign(known, view, {
        hasPlayed: known.hasPlayed || view.hasPlayed,
        shownAt: known.shownAt ?? shownAt,
        ranOut: known.ranOut || view.ended,
        hasAudio: known.hasAudio || view.hasAudio,
      });
    } else {
      const inPopup = frame.page() !== this.frames.page;
      const wasStarted = this.hasPressedPlay && view.hasPlayed;
      const appearance = {
        ...view,
        frame: frameId,
        order: this.sources.nextOrder(),
        inPopup,
        shownAt,
        ...(view.hasPlayed && start),
        isUnwanted,
        identity,
        isOfItem,
        wasStarted,
        wasDue: view.autoplays && !this.hasPressedPlay,
        ranOut: view.ended,
      };
      const replaced =
        known ??
        this.appearances.find(
          (other) =>
            other.ranOut &&
            !other.next &&
            other.frame === frameId &&
            other.rect.x === view.rect.x &&
            other.rect.y === view.rect.y,
        );
      if (replaced && !replaced.isStale) replaced.next = appearance;
      this.current.set(key, appearance);
      this.appearances.push(appearance);
      this.lastChangeAt = performance.now();
    }
    for (const url of [view.src, ...view.alternatives]) {
      if (/^(https?|data):/.test(url)) this.sources.noteListing(url, frameId);
    }
    return this.current.get(key);
  }

  private async readMarkupOf(frame: Frame): Promise<void> {
    const markup = await this.frames.with(frame, (dom) => dom.evaluate(readMarkup));
    const frameId = this.frames.frameId(frame);
    const base = frame.url().startsWith('http') ? frame.url() : this.frames.site();
    const named = markup?.named.map((url) => ({
      text: JSON.stringify({ contentUrl: url }),
      isForeign: false,
      label: '',
      videoId: undefined,
    }));
    for (const { text, isForeign, label, videoId } of [...(markup?.texts ?? []), ...(named ?? [])]) {
      const name = `markup ${createHash('sha1').update(`${frameId}${text}`).digest('base64')}`;
      if (this.scanned.has(name)) continue;
      this.scanned.add(name);
      for (const found of findListings(text, base, name)) {
        const [attribute = '', ...words] = label.split(' ');
        const isLabelled = found.isLabelled || QUALITY_WORD.test(wordsIn(attribute)) || offersQuality(words.join(' '));
        const menu = found.menu ?? (attribute ? { id: `${frameId} ${attribute}`, label: words.join(' ') } : undefined);
        const listing = { ...found, isLabelled, menu, isForeign: found.isForeign || isForeign };
        this.sources.noteListing(found.url, frameId, listing);
        const owner = this.current.get(`${frameId}/${videoId}`);
        if (owner && !listing.isForeign) owner.listed = [...(owner.listed ?? []), found.url];
      }
    }
  }
}
