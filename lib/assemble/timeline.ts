import { ReeltakeError } from '../errors';
import type { Segment, Track } from '../plan/types';
import { displayUrl } from '../text/printable';
import { varies } from './frame-pace';
import { type Batch, type MediaKind, type Packet, unwrap } from './packets';

/** Overlap beyond this is timestamps restarting, whether or not the manifest says so. */
const OVERLAP_SECONDS = 0.25;
const HOLE_SECONDS = 0.3;
const JUMP_SECONDS = 1;
/** Two tracks whose first timestamps are this close are on one clock. */
const RELATED_SECONDS = 12;
/** Sound that starts this little before the picture is encoder priming. */
const PRIMING_SECONDS = 0.1;

/** From `segment` on, source time plus `offset` is the file's time. */
interface Shift {
  segment: Segment;
  offset: number;
}

interface Extent {
  first: number;
  end: number;
  shortest: number;
  longest: number;
}

type Extents = Map<MediaKind, Extent>;

function extend(extents: Extents, packets: Packet[]): Extents {
  for (const { format, timestamp, duration } of packets) {
    const extent = extents.get(format.kind) ?? { first: Infinity, end: -Infinity, shortest: Infinity, longest: 0 };
    extent.first = Math.min(extent.first, timestamp);
    extent.end = Math.max(extent.end, timestamp + duration);
    extent.shortest = Math.min(extent.shortest, duration);
    extent.longest = Math.max(extent.longest, duration);
    extents.set(format.kind, extent);
  }
  return extents;
}

const firstOf = (extents: Extents): number => Math.min(...[...extents.values()].map(({ first }) => first));
const lengthOf = (extents: Extents): number =>
  Math.max(0, ...[...extents.values()].map(({ first, end }) => end - first));

/** Where the file can trim priming, the picture starts at zero exactly. */
export function trimmedOrigin(videoStart: number, earliest: number, canTrim: boolean): number {
  return canTrim && videoStart - earliest <= PRIMING_SECONDS ? videoStart : earliest;
}

/** The source time that becomes zero. */
export function originOf(lead: Batch, follower: Batch | undefined, canTrim: boolean): number {
  const extents = extend(new Map(), lead.packets);
  const leadFirst = firstOf(extents);
  const followerFirst = follower ? unwrap(firstOf(extend(new Map(), follower.packets)), leadFirst) : Infinity;
  const isRelated =
    follower?.segment.discontinuity === lead.segment.discontinuity && leadFirst - followerFirst < RELATED_SECONDS;
  const earliest = isRelated ? Math.min(leadFirst, followerFirst) : leadFirst;
  return trimmedOrigin(extents.get('video')?.first ?? Infinity, earliest, canTrim);
}

export class DamagedStreamError extends ReeltakeError {
  constructor(problem: string) {
    super('incomplete', `The stream is not whole: ${problem}. Try again later, or try another rendition (-F, -f).`);
  }
}

/** Puts one track's segments end to end on the file's time line, and keeps count of what they really hold. */
export class Timeline {
  readonly shifts: Shift[] = [];
  /** The track that this one keeps in sync with, or for that track itself, the source time of zero. */
  private readonly anchor: Timeline | number;
  private readonly ends = new Map<MediaKind, number>();
  private readonly lastStarts = new Map<MediaKind, number>();
  private readonly heldSeconds = new Map<Segment, number>();
  private current?: Shift & { extents: Extents };

  constructor(anchor: Timeline | number) {
    this.anchor = anchor;
  }

  /** Rewrites the batch's timestamps. */
  place({ segment, packets }: Batch): Packet[] {
    const isLate = this.current && segment.index < this.current.segment.index;
    if (!isLate && segment !== this.current?.segment) this.begin(segment, packets);
    const { current } = this;
    if (!current) return [];
    const offset = isLate
      ? (this.shifts.findLast((shift) => shift.segment.index <= segment.index)?.offset ?? 0)
      : current.offset;
    if (!isLate) this.heldSeconds.set(segment, lengthOf(extend(current.extents, packets)));
    for (const packet of packets) {
      const { kind } = packet.format;
      packet.timestamp += offset;
      this.ends.set(kind, Math.max(this.ends.get(kind) ?? -Infinity, packet.timestamp + packet.duration));
      this.lastStarts.set(kind, Math.max(this.lastStarts.get(kind) ?? -Infinity, packet.timestamp));
    }
    return packets;
  }

  /** Throws unless the track is about as long as its manifest says. `skipped` segments are not counted. */
  verify({ role, segments, slackSeconds }: Track, skipped: Segment[]): void {
    const expected = segments.filter((segment) => !skipped.includes(segment));
    const empty = expected.find(
      (segment) => segment.durationSeconds > 0.5 + slackSeconds && !this.heldSeconds.has(segment),
    );
    if (empty) throw new DamagedStreamError(`${displayUrl(empty.request.url)} holds no frames`);
    const planned = expected.reduce((sum, { durationSeconds }) => sum + durationSeconds, 0);
    const held = [...this.heldSeconds.values()].reduce((sum, seconds) => sum + seconds, 0);
    const allowed = 0.5 + planned / 100 + slackSeconds;
    if (planned - held > allowed || (planned && held - planned > allowed + 1 + planned / 10)) {
      throw new DamagedStreamError(
        `its ${role} track lasts ${held.toFixed(1)} s, and the manifest says ${planned.toFixed(1)} s`,
      );
    }
  }

  private begin(segment: Segment, packets: Packet[]): void {
    const offset = this.offsetFor(segment, packets);
    if (offset !== this.current?.offset || segment.discontinuity !== this.current.segment.discontinuity)
      this.shifts.push({ segment, offset });
    this.current = { segment, offset, extents: new Map() };
  }

  private offsetFor(segment: Segment, packets: Packet[]): number {
    const { anchor, current } = this;
    const extents = extend(new Map(), packets);
    const first = firstOf(extents);
    if (!current) {
      if (typeof anchor === 'number') return -anchor;
      const planned = segment.startSeconds - (anchor.shifts[0]?.segment.startSeconds ?? 0);
      return anchor.offsetNear(planned - first, RELATED_SECONDS, segment) ?? Math.max(0, planned) - first;
    }
    const previous = current.segment;
    const plannedGap = segment.startSeconds - previous.startSeconds - previous.durationSeconds;
    const joins = [...extents].flatMap(([kind, extent]) =>
      this.ends.has(kind) ? (this.ends.get(kind) ?? 0) - extent.first : [],
    );
    const seamless =
      (joins.length ? Math.max(...joins) : Math.max(...this.ends.values()) - first) +
      (plannedGap > 0.05 ? plannedGap : 0);
    const hole = current.offset - seamless;
    // A frame's stated duration may overlap the next frames, so their start times are compared too.
    const follows = [...extents].every(
      ([kind, extent]) => extent.first + current.offset > (this.lastStarts.get(kind) ?? Infinity),
    );
    if (segment.discontinuity === previous.discontinuity && (hole > -OVERLAP_SECONDS || follows)) {
      // A segment's first batch may lack one kind, and then only the other shows the hole.
      const shared = new Map([...current.extents].filter(([kind]) => extents.has(kind)));
      const before = shared.size ? shared : current.extents;
      const shortfall = previous.durationSeconds - lengthOf(before);
      const fitsManifest = Math.abs(hole - shortfall) < HOLE_SECONDS;
      // With a varying frame rate, a still picture looks just like a hole.
      const mayBeStill = packets.find(({ format }) => format.kind === 'video')?.mayFollowStill;
      const isSteady = [...before].some(
        ([kind, { shortest, longest }]) => !varies(shortest, longest) && !(kind === 'video' && mayBeStill),
      );
      if (hole > HOLE_SECONDS && fitsManifest && isSteady) {
        throw new DamagedStreamError(`${displayUrl(previous.request.url)} lacks ${hole.toFixed(1)} s of its frames`);
      }
      if (hole > 0 && fitsManifest) this.heldSeconds.set(previous, lengthOf(before) + hole);
      if (hole < JUMP_SECONDS || fitsManifest) return current.offset;
    }
    return typeof anchor === 'number'
      ? seamless
      : (anchor.offsetNear(seamless, 2 * JUMP_SECONDS, segment) ?? anchor.startNear(segment, first) ?? seamless);
  }

  /** One of this track's own offsets, so that another track shifted by it stays in sync. */
  private offsetNear(wanted: number, withinSeconds: number, { discontinuity }: Segment): number | undefined {
    const related = this.shifts.filter(({ segment }) => segment.discontinuity === discontinuity);
    const offsets = (related.length ? related : this.shifts).slice(-16).map(({ offset }) => unwrap(offset, wanted));
    return offsets
      .filter((offset) => Math.abs(offset - wanted) < withinSeconds)
      .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
  }

  /** For another track that ended early in the last period: the offset at which it starts the new period together with this one. */
  private startNear(segment: Segment, first: number): number | undefined {
    const planned = segment.startSeconds - (this.shifts[0]?.segment.startSeconds ?? 0);
    return this.offsetNear(planned - first, 2 * JUMP_SECONDS, segment);
  }
}
