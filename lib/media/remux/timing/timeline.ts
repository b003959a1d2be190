import { displayUrl } from '../../../base/text/printable';
import type { FeedSegment, FeedTrack } from '../feed';
import { type Batch, type MediaKind, type Packet, unwrap } from '../packets';
import { type Extents, endOf, extend, extentsOf, firstOf, lengthOf } from './extents';
import { varies } from './frame-pace';
import { DamagedStreamError } from './lengths';
import { isListedTwice, isRoundedEnd, periodWindow, presentationOffset } from './periods';
import { Trimmer, type Window } from './trimmer';

export { DamagedStreamError };

/** Overlap beyond this is frames sent twice, or timestamps restarting, whether or not the manifest says so. */
const OVERLAP_SECONDS = 0.25;
const HOLE_SECONDS = 0.3;
const JUMP_SECONDS = 1;
/** Two tracks whose timestamps are this close to where the manifest puts them are on one clock. */
const RELATED_SECONDS = 12;
/** Sound that starts this little before the picture is encoder priming. */
const PRIMING_SECONDS = 0.1;
/** Enough frames to span the segments that an overlapping one can repeat. */
const REMEMBERED_FRAMES = 2000;

/** From `segment` on, source time plus `offset` is the file's time. */
export interface Shift {
  segment: FeedSegment;
  offset: number;
}

interface Placement extends Shift {
  /** The manifest's time plus this is the file's. */
  base: number;
  /** Where only part of the frames is shown. */
  window?: Window;
  /** It begins with frames that are in the file already. */
  repeats?: boolean;
}

/** Where the file can trim priming, the picture starts at zero exactly. */
export function trimmedOrigin(videoStart: number, earliest: number, canTrim: boolean): number {
  return canTrim && videoStart - earliest <= PRIMING_SECONDS ? videoStart : earliest;
}

/** The source time of the lead that becomes zero. */
export function originOf(lead: Batch, follower: Batch | undefined, canTrim: boolean): number {
  const extents = extentsOf(lead.packets);
  const leadFirst = firstOf(extents);
  const leadOffset = presentationOffset(lead.segment, extents);
  let earliest = leadFirst;
  if (follower) {
    const own = extentsOf(follower.packets);
    const planned = leadFirst + follower.segment.startSeconds - lead.segment.startSeconds;
    const stated =
      firstOf(own) + (presentationOffset(follower.segment, own) ?? Number.NaN) - (leadOffset ?? Number.NaN);
    const onSameClock = unwrap(firstOf(own), planned);
    const isRelated =
      follower.segment.discontinuity === lead.segment.discontinuity &&
      Math.abs(onSameClock - planned) < RELATED_SECONDS;
    earliest = Math.min(leadFirst, Number.isNaN(stated) ? (isRelated ? onSameClock : planned) : stated);
  }
  const origin = trimmedOrigin(extents.get('video')?.first ?? Infinity, earliest, canTrim);
  if (leadOffset === undefined || !canTrim) return origin;
  const periodStart = periodWindow(lead.segment, extents).start - leadOffset;
  return periodStart - origin > PRIMING_SECONDS || extents.has('video') ? Math.max(origin, periodStart) : origin;
}

const frameKey = (timestamp: number, bytes: number): string => `${Math.round(timestamp * 1000)} ${bytes}`;

/**
 * Puts one track's frames where a player would present them, and keeps count of what its segments really hold.
 * A DASH period states where that is. Elsewhere timestamps run on, and are joined end to end where they restart.
 */
export class Timeline {
  readonly shifts: Placement[] = [];
  readonly heldSeconds = new Map<FeedSegment, number>();
  /** Segments that were read under the period before. */
  readonly twins: FeedSegment[] = [];
  /** Live segments that lack some of their frames. */
  readonly short: FeedSegment[] = [];
  /** Times in the file from which this track's clock has no relation to its anchor's, so its sync is the manifest's word. */
  readonly guessedFrom: number[] = [];
  restarts = 0;
  private readonly track: FeedTrack;
  /** The track that this one keeps in sync with, or for that track itself, the source time of zero. */
  private readonly anchor: Timeline | number;
  private readonly trimmer = new Trimmer();
  private readonly ends = new Map<MediaKind, number>();
  private readonly lastStarts = new Map<MediaKind, number>();
  /** The time and size of the latest frames, in pairs. */
  private recent: number[] = [];
  private repeated?: Set<string>;
  private current?: Placement & { extents: Extents };

  constructor(track: FeedTrack, anchor: Timeline | number) {
    this.track = track;
    this.anchor = anchor;
  }

  /** Rewrites the batch's timestamps, and leaves out what is not to be shown. */
  place({ segment, packets }: Batch): Packet[] {
    const isLate = this.current && segment.index < this.current.segment.index;
    if (!isLate && segment !== this.current?.segment) this.begin(segment, packets);
    const { current } = this;
    if (!current || this.twins.at(-1) === segment) return [];
    const placement = isLate ? this.shifts.findLast((shift) => shift.segment.index <= segment.index) : current;
    if (!isLate) this.heldSeconds.set(segment, lengthOf(extend(current.extents, packets)));
    for (const packet of packets) packet.timestamp += placement?.offset ?? 0;
    const shown = isLate ? packets : this.shownOf(packets, current);
    for (const { format, timestamp, duration, data } of shown) {
      this.ends.set(format.kind, Math.max(this.ends.get(format.kind) ?? -Infinity, timestamp + duration));
      this.lastStarts.set(format.kind, Math.max(this.lastStarts.get(format.kind) ?? -Infinity, timestamp));
      this.recent.push(timestamp, data.length);
    }
    if (this.recent.length > 4 * REMEMBERED_FRAMES) this.recent = this.recent.slice(-2 * REMEMBERED_FRAMES);
    return shown;
  }

  private shownOf(packets: Packet[], { segment, window, repeats }: Placement): Packet[] {
    const { repeated, lastStarts, ends } = this;
    const isNew = ({ format: { kind }, timestamp, duration, data }: Packet): boolean => {
      if (kind === 'audio') return timestamp + duration / 2 > (ends.get(kind) ?? -Infinity);
      return (
        !repeats ||
        !(repeated?.has(frameKey(timestamp, data.length)) || timestamp < (lastStarts.get(kind) ?? 0) - JUMP_SECONDS)
      );
    };
    const fresh = repeated ? packets.filter(isNew) : packets;
    if (!window) return fresh;
    const { segments } = this.track;
    const next = segments[segment.index + 1];
    const isLast = segments.at(-1)?.discontinuity === segment.discontinuity;
    if (next?.period && isListedTwice(segment, next))
      window.end += next.period.endSeconds - (segment.period?.endSeconds ?? 0);
    else if (isLast && isRoundedEnd(endOf(extentsOf(fresh)), window.end) && !next) window.end = Infinity;
    // Priming before the first period stays, since a decoder needs it. A muxed track's sound follows its own end.
    const keepsAudio = ({ format, timestamp }: Packet): boolean =>
      format.kind === 'audio' &&
      timestamp < window.start &&
      (Boolean(repeated) || (!ends.has('audio') && timestamp > window.start - PRIMING_SECONDS));
    const kept = fresh.filter(keepsAudio);
    return [...kept, ...this.trimmer.cut(kept.length ? fresh.filter((packet) => !keepsAudio(packet)) : fresh, window)];
  }

  private begin(segment: FeedSegment, packets: Packet[]): void {
    const { current } = this;
    this.repeated = undefined;
    if (
      current?.window &&
      isListedTwice(current.segment, segment) &&
      current.window.end > segment.startSeconds + current.base + segment.durationSeconds - 0.002
    ) {
      this.twins.push(segment);
      this.current = { ...current, segment };
      this.shifts.push(this.current);
      return;
    }
    const extents = extentsOf(packets);
    const goesOn = current?.segment.discontinuity === segment.discontinuity;
    const placement =
      (goesOn ? undefined : this.byPeriod(segment, extents)) ?? this.byTimestamps(segment, packets, extents);
    if (placement.offset !== current?.offset || !goesOn) this.shifts.push(placement);
    this.current = { ...placement, extents: new Map() };
  }

  private byPeriod(segment: FeedSegment, extents: Extents): Placement | undefined {
    const { anchor, current } = this;
    const stated = presentationOffset(segment, extents);
    if (stated === undefined) return undefined;
    const { start, end } = periodWindow(segment, extents);
    let base = typeof anchor === 'number' ? (current?.base ?? -anchor - stated) : anchor.baseAt(segment);
    // The last period may have run a little over, and then this one follows it.
    if (typeof anchor === 'number' && current) {
      const overrun = (this.ends.get('video') ?? -Infinity) - Math.max(start, firstOf(extents) + stated) - base;
      if (overrun > 0.002) base += overrun;
    }
    const isFirstUntrimmed = !current && typeof anchor === 'number' && firstOf(extents) + stated + base >= 0;
    return {
      segment,
      base,
      offset: stated + base,
      window: { start: isFirstUntrimmed ? 0 : start + base, end: end + base },
    };
  }

  private byTimestamps(segment: FeedSegment, packets: Packet[], extents: Extents): Placement {
    const { anchor, current } = this;
    const first = firstOf(extents);
    const at = (offset: number): Placement => ({ segment, offset, base: first + offset - segment.startSeconds });
    if (!current) return at(typeof anchor === 'number' ? -anchor : this.follow(anchor, segment, first));
    const previous = current.segment;
    const plannedGap = segment.startSeconds - previous.startSeconds - previous.durationSeconds;
    const joins = [...extents].flatMap(([kind, extent]) =>
      this.ends.has(kind) ? (this.ends.get(kind) ?? 0) - extent.first : [],
    );
    const seamless =
      (joins.length ? Math.max(...joins) : Math.max(...this.ends.values()) - first) +
      (plannedGap > 0.05 ? plannedGap : 0);
    if (segment.discontinuity === previous.discontinuity) {
      const runsOn = { segment, offset: current.offset, base: current.base, window: segment.period && current.window };
      const hole = current.offset - seamless;
      // A frame's stated duration may overlap the next frames, so their start times are compared too.
      const follows = [...extents].every(
        ([kind, extent]) => extent.first + current.offset > (this.lastStarts.get(kind) ?? Infinity),
      );
      const isLeadIn = !this.ends.size;
      if (isLeadIn || (current.window && first + current.offset >= current.window.end)) return runsOn;
      if (hole > -OVERLAP_SECONDS || follows ? this.isKeptHole(hole, packets, extents) : false) return runsOn;
      const overlap = hole < 0 && this.overlapOf(segment, packets, extents);
      if (overlap) return { ...runsOn, ...overlap };
      if (hole < 0) this.restarts++;
    }
    return at(typeof anchor === 'number' ? seamless : this.follow(anchor, segment, first, seamless));
  }

  /** Whether a step in the timestamps stays in the file. Throws if it is frames that the last segment lacks. */
  private isKeptHole(hole: number, packets: Packet[], extents: Extents): boolean {
    if (!this.current) return false;
    const { segment: previous, extents: all } = this.current;
    // A segment's first batch may lack one kind, and then only the other shows the hole.
    const shared = new Map([...all].filter(([kind]) => extents.has(kind)));
    const before = shared.size ? shared : all;
    const fitsManifest = Math.abs(hole - (previous.durationSeconds - lengthOf(before))) < HOLE_SECONDS;
    // With a varying frame rate, a still picture looks just like a hole.
    const mayBeStill = packets.find(({ format }) => format.kind === 'video')?.mayFollowStill;
    const isSteady = [...before].some(
      ([kind, { shortest, longest }]) => !varies(shortest, longest) && !(kind === 'video' && mayBeStill),
    );
    // Players pass over a gap in a separate sound track, so that is saved, and warned of.
    if (hole > HOLE_SECONDS && fitsManifest && isSteady && this.track.role === 'main') {
      if (!this.track.isLive)
        throw new DamagedStreamError(`${displayUrl(previous.request.url)} lacks ${hole.toFixed(1)} s of its frames`);
      this.short.push(previous);
    }
    if (hole > 0 && fitsManifest) this.heldSeconds.set(previous, lengthOf(before) + hole);
    return hole < JUMP_SECONDS || fitsManifest || Boolean(this.current.window);
  }

  /** For a segment that starts before the last one's end, on the same clock. Undefined if its timestamps have restarted. */
  private overlapOf(segment: FeedSegment, packets: Packet[], extents: Extents): Partial<Placement> | undefined {
    const { current, recent } = this;
    if (!current) return undefined;
    const known = new Set<string>();
    for (let at = 0; at < recent.length; at += 2) known.add(frameKey(recent[at] ?? 0, recent[at + 1] ?? 0));
    const lead = packets.find(({ format }) => format.kind === 'video') ?? packets[0];
    const repeats = Boolean(lead && known.has(frameKey(lead.timestamp + current.offset, lead.data.length)));
    const addedSeconds = endOf(extents) - endOf(current.extents);
    const isLater = firstOf(extents) > firstOf(current.extents) + 0.05;
    const missBy = (seconds: number): number => Math.abs(seconds - segment.durationSeconds);
    const adds = addedSeconds > OVERLAP_SECONDS;
    if (!(repeats ? adds || isLater : adds && missBy(addedSeconds) + 0.1 < missBy(lengthOf(extents)))) return undefined;
    this.repeated = known;
    // Frames that were encoded anew depend on their own key frame, so those before the join are kept, hidden.
    const window = { start: this.ends.get('video') ?? -Infinity, end: current.window?.end ?? Infinity };
    return repeats ? { repeats } : { window };
  }

  /** The offset that keeps this track in sync with the anchor: the anchor's own, where the two share a clock. */
  private follow(anchor: Timeline, segment: FeedSegment, first: number, seamless?: number): number {
    const planned = segment.startSeconds + anchor.baseAt(segment) - first;
    if (this.track.hasOwnClock) return seamless ?? planned;
    const shared =
      seamless === undefined
        ? anchor.offsetNear(planned, RELATED_SECONDS, segment)
        : (anchor.offsetNear(seamless, 2 * JUMP_SECONDS, segment) ??
          anchor.offsetNear(planned, RELATED_SECONDS, segment));
    if (shared !== undefined) return shared;
    // Where both tracks restart, they start together, however long each ran before.
    const startsTogether = anchor.shifts.some(
      ({ segment: own }) =>
        own.discontinuity === segment.discontinuity && Math.abs(own.startSeconds - segment.startSeconds) < JUMP_SECONDS,
    );
    const offset = seamless === undefined || startsTogether ? Math.max(planned, -first) : seamless;
    this.guessedFrom.push(first + offset);
    return offset;
  }

  private shiftsOf({ discontinuity }: FeedSegment): Placement[] {
    const related = this.shifts.filter(({ segment }) => segment.discontinuity === discontinuity);
    return related.length ? related : this.shifts;
  }

  private baseAt(segment: FeedSegment): number {
    const shifts = this.shiftsOf(segment);
    return (
      (shifts.findLast((shift) => shift.segment.startSeconds <= segment.startSeconds + JUMP_SECONDS) ?? shifts[0])
        ?.base ?? 0
    );
  }

  /** One of this track's own offsets, so that another track shifted by it stays in sync. */
  private offsetNear(wanted: number, withinSeconds: number, segment: FeedSegment): number | undefined {
    return this.shiftsOf(segment)
      .slice(-16)
      .map(({ offset }) => unwrap(offset, wanted))
      .filter((offset) => Math.abs(offset - wanted) < withinSeconds)
      .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
  }
}
