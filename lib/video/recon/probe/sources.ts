import { isBug, throwIfBug, toReeltakeError } from '../../../base/errors';
import { withoutParams } from '../../../web/http/ranges/range-query';
import type { Reader } from '../../../web/http/reader';
import type { Document, MediaRequest } from '../../../web/http/types';
import type { PlayerRequest } from '../../survey/types';
import { segmentShape } from '../page/feeders';
import type { Source } from '../ranking/evidence';
import { isForeign, sameListing } from '../ranking/group';
import { QUALITY_WORD } from '../vocabulary';
import type { Listing } from './listed';
import { probe } from './probe';

const PARALLEL_PROBES = 6;
const MAX_SOURCES = 2000;
/** Segments that have lengths of their own, as TS does, are known for segments by being many. */
const MAX_ALIKE_PROBES = 6;
/** A page may list hundreds of other videos. Those beside a source that played are not counted in this. */
const MAX_LISTED_PROBES = 24;

const shapeOf = ({ request }: Source): string => segmentShape(request.url);

interface Guess {
  request: MediaRequest;
  frame?: number;
  listing: Listing;
  likeness: string;
}

/** A GET can have side effects, so an unmarked URL is probed only if it differs from proven media in an id, quality or query. */
function likenessOf({ url }: MediaRequest, { family }: Listing): string {
  const parts = withoutParams(url, () => true).split('/');
  return `${family} ${parts.map((part, index) => (index > 2 && (/\d/.test(part) || QUALITY_WORD.test(part)) ? '*' : part)).join('/')}`;
}

/** The request that a frame would make for a URL that it only names. */
type NamedRequest = (frame: number | undefined, url: string, player?: MediaRequest) => Promise<MediaRequest>;

/** Every URL that may be media, and the probes that find out. */
export class Sources {
  readonly all: Source[] = [];
  readonly documents = new Map<string, Document>();
  readonly playerRequests: PlayerRequest[] = [];
  /** Unrequested sources wait, since a probe could use up a one-time URL before the player gets to it. */
  probesListed = false;
  /** Off for a capture: asking again for what a script has fetched could take a piece out of its feed. */
  probesScripted = true;
  /** Set where the page holds other items of a playlist too. */
  needsPlayer = false;
  /** Told when an element has had a response. */
  onPlayerResponse?: () => void;
  readonly isAllowed: (url: string) => boolean;
  private readonly reader: Reader;
  private readonly requestFor: NamedRequest;
  private readonly byUrl = new Map<string, Source>();
  private readonly running = new Map<Source, Promise<void>>();
  private readonly segmentShapes = new Set<string>();
  private guesses: Guess[] = [];
  private listedProbes = 0;
  private order = 0;
  private bug?: unknown;

  constructor(reader: Reader, requestFor: NamedRequest, isAllowed: (url: string) => boolean) {
    this.reader = reader;
    this.requestFor = requestFor;
    this.isAllowed = isAllowed;
  }

  get pending(): Source[] {
    return [...this.running.keys()];
  }

  nextOrder(): number {
    return this.order++;
  }

  /** The page asked for it. `aliases` are the URLs that led there. */
  noteRequest(
    request: MediaRequest,
    aliases: string[],
    frame: number | undefined,
    by: NonNullable<Source['requestedBy']>,
  ): void {
    const source = this.find(request, aliases, frame);
    if (!source) return;
    // A service worker's request is the one that really reached the server.
    if (!source.requestedBy || frame === undefined) {
      source.request = request;
      if (source.error) Object.assign(source, { error: undefined, renditions: undefined });
    }
    source.requestedBy = source.requestedBy === 'element' ? 'element' : by;
    for (const rendition of source.renditions ?? [])
      Object.assign(rendition, { requested: true, request: source.request });
    if (by === 'element') this.onPlayerResponse?.();
  }

  noteListing(url: string, frame: number | undefined, listing?: Listing): Source | undefined {
    const request = { url, headers: {} };
    if (listing?.isGuess) {
      if (this.guesses.length < MAX_SOURCES)
        this.guesses.push({ request, frame, listing, likeness: likenessOf(request, listing) });
      return undefined;
    }
    const source = this.find(request, [], frame);
    if (listing && source) source.listedAt ??= this.nextOrder();
    if (listing && !source?.listings.some(({ family }) => family === listing.family)) source?.listings.push(listing);
    return source;
  }

  /** Starts the probes of these alone, whatever the page has done with them. */
  probe(named: Source[]): void {
    this.throwAnyBug();
    for (const source of named)
      if (!source.renditions && !this.running.has(source) && this.running.size < PARALLEL_PROBES) this.start(source);
  }

  /** Probes and responses are read in the background, so a bug there is kept until it can be thrown. */
  noteBug(bug: unknown): void {
    this.bug ??= bug;
  }

  throwAnyBug(): void {
    if (this.bug) throw this.bug;
  }

  /** Starts whatever probes are due. `shown` are the URLs that elements name. */
  probeDue(shown: Set<string>): void {
    this.throwAnyBug();
    if (this.probesListed) this.adoptGuesses();
    const requested = this.all.filter(({ requestedBy }) => requestedBy);
    const hasManifest = this.all.some(({ children }) => children?.length);
    for (const source of this.all) {
      if (this.running.size >= PARALLEL_PROBES) return;
      if (source.renditions || this.running.has(source)) continue;
      const isNear =
        source.aliases.some((url) => shown.has(url)) || requested.some((other) => sameListing(source, other));
      if (source.requestedBy) {
        const isSegment = this.segmentShapes.has(shapeOf(source)) || (hasManifest && this.isChild(source));
        const isSpared = source.requestedBy === 'script' && !this.probesScripted;
        if ((isSegment || isSpared) && !this.documents.has(source.request.url))
          Object.assign(source, { renditions: [], isStreamPart: true });
        else this.start(source);
      } else if (
        this.probesListed &&
        this.probesScripted &&
        (isNear || (!isForeign(source) && this.listedProbes++ < MAX_LISTED_PROBES))
      )
        this.start(source);
    }
  }

  private adoptGuesses(): void {
    const isMedia = ({ request }: Guess): boolean => Boolean(this.byUrl.get(request.url)?.renditions?.length);
    const proven = new Set(this.guesses.filter(isMedia).map(({ likeness }) => likeness));
    const adopted = this.guesses.filter(({ likeness }) => proven.has(likeness));
    if (adopted.length) this.guesses = this.guesses.filter(({ likeness }) => !proven.has(likeness));
    for (const { request, frame, listing } of adopted.slice(0, MAX_LISTED_PROBES))
      this.noteListing(request.url, frame, { ...listing, isGuess: false });
  }

  private isChild(source: Source): boolean {
    const shape = shapeOf(source);
    const isLikeChild = (url: string): boolean => segmentShape(url) === shape;
    return source.requestedBy === 'script' && this.all.some(({ children }) => children?.some(isLikeChild));
  }

  private find(request: MediaRequest, aliases: string[], frame: number | undefined): Source | undefined {
    const urls = [request.url, ...aliases];
    let source = urls.map((url) => this.byUrl.get(url)).find(Boolean);
    if (!source) {
      if (!this.isAllowed(request.url) || this.all.length >= MAX_SOURCES) return undefined;
      source = { request, aliases: [], frame, order: this.nextOrder(), listings: [], needsPlayer: this.needsPlayer };
      this.all.push(source);
    }
    for (const url of urls) {
      if (!source.aliases.includes(url)) source.aliases.push(url);
      this.byUrl.set(url, source);
    }
    return source;
  }

  private start(source: Source): void {
    this.running.set(
      source,
      this.examine(source).finally(() => this.running.delete(source)),
    );
  }

  /** What the page never asked for is asked for as its player would: the one listed beside it, or else its frame's. */
  private async address(source: Source): Promise<void> {
    const played = this.all.filter(
      (other) => other.requestedBy && other.request.initiator && other.renditions?.length !== 0,
    );
    const player =
      played.find((other) => sameListing(source, other)) ??
      played.find((other) => other.frame === source.frame && !isForeign(other));
    const named = await this.requestFor(source.frame, source.request.url, player?.request);
    if (!source.request.initiator) source.request = named;
  }

  private async examine(source: Source): Promise<void> {
    if (!source.request.initiator) await this.address(source).catch((bug) => this.noteBug(bug));
    const { documents, playerRequests } = this;
    const { policy } = this.reader;
    const requested = Boolean(source.requestedBy);
    const reader = this.reader.with({
      retries: requested ? policy.retries : Math.min(2, policy.retries),
      retryDelayMs: policy.retryDelayMs / 8,
    });
    const context = { reader, documents, playerRequests, requested, expectsMedia: true };
    const { request } = source;
    try {
      // A server that takes its range in the query may also serve the whole file without one.
      const whole =
        request.rangeQuery &&
        (await probe({ ...request, rangeQuery: undefined }, { ...context, reader: reader.with({ retries: 0 }) }).catch(
          throwIfBug,
        ));
      const { renditions, children, isStreamPart } =
        whole?.renditions[0]?.height && whole.renditions[0].ranges ? whole : await probe(request, context);
      Object.assign(source, { renditions, children, isStreamPart });
      const alike = this.all.filter((other) => other.isStreamPart && shapeOf(other) === shapeOf(source));
      const isOneOfMany = !source.listings.length && alike.length >= MAX_ALIKE_PROBES;
      if (isStreamPart && (isOneOfMany || !renditions.some(({ durationSeconds }) => durationSeconds)))
        this.segmentShapes.add(shapeOf(source));
    } catch (error) {
      const failure = toReeltakeError(error);
      if (isBug(failure)) this.noteBug(failure);
      // The page asked for it meanwhile, perhaps with a header that we lacked, so it is probed again.
      if (source.request !== request) return;
      source.renditions = [];
      source.error = failure;
    }
  }
}
