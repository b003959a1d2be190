import { ReeltakeError } from '../../base/errors';
import type { Stretch } from '../stretch';
import type { OutputContainer } from './containers';
import type { FeedTrack } from './feed';
import { type Batch, type MediaKind, MPEG_CLOCK, type Packet } from './packets';
import { Cutter } from './timing/cutter';
import { extentsOf, firstOf } from './timing/extents';
import { presentationOffset } from './timing/periods';
import type { Shift } from './timing/timeline';

/** How a file is to differ from the whole video in its usual container. */
export interface Edit {
  isSoundOnly?: boolean;
  /** In the times of the feed's segments. */
  section?: Stretch;
  containers?: OutputContainer[];
  /** Where the video starts, in the same times. The feed may start later. */
  startSeconds?: number;
}

/** What was cut, in the times of the feed's segments. */
export interface Cut {
  /** The time at which the file starts. */
  start: number;
  /** This plus a time that the timeline gave is one of the feed's. */
  lag: number;
  /** What the feed held of each kind. Absent without a section. */
  reach?: Map<MediaKind, Stretch>;
  /** The feed was placed by segment durations that its frames do not bear out. */
  isInexact: boolean;
}

/** With reordered frames and no edit list, pictures lie up to this much later than their manifest says. */
const DELAY_SECONDS = 0.25;
const DRIFT_SECONDS = 0.05;

export function noSoundError(): ReeltakeError {
  return new ReeltakeError(
    'bad-input',
    'This video has no sound to extract. Leave out -x, or see its renditions with -F.',
  );
}

/** Applies an edit to packets that a timeline has placed. */
export class Editor {
  private readonly edit: Edit;
  private readonly track: FeedTrack;
  private readonly opening: Pick<Batch, 'segment'> & { sourceSeconds: number; isPlaced: boolean };
  private readonly lengths = new Map<Batch['segment'], Stretch>();
  private readonly leadKind: MediaKind;
  private readonly canHide: boolean;
  private cutter?: Cutter;
  private hasBegun = false;
  private lag = 0;
  private hasSound = false;

  /** `lead` is the main track's first batch, not yet placed. */
  constructor(edit: Edit, track: FeedTrack, { segment, packets }: Batch, canHide: boolean) {
    this.edit = edit;
    this.track = track;
    this.canHide = canHide;
    const extents = extentsOf(packets);
    this.leadKind = extents.has('video') ? 'video' : 'audio';
    const first = extents.get('video')?.first ?? firstOf(extents);
    const offset = presentationOffset(segment, extents);
    const stated = segment.startSeconds - (offset ?? Number.NaN);
    const isDelayed =
      extents.has('video') &&
      !segment.excerpt &&
      !track.slackSeconds &&
      first > stated &&
      first < stated + DELAY_SECONDS;
    this.opening = {
      segment,
      sourceSeconds: offset === undefined || isDelayed ? first : stated,
      isPlaced: offset !== undefined,
    };
  }

  /** Takes the main track's first shift, once there is one. */
  begin(shift: Shift | undefined): void {
    if (!shift || this.hasBegun) return;
    this.hasBegun = true;
    const { section, isSoundOnly, startSeconds = 0 } = this.edit;
    const { segment, sourceSeconds } = this.opening;
    const opensVideo = this.track.isExact || segment.startSeconds <= startSeconds + 0.002;
    this.lag = opensVideo ? startSeconds : segment.startSeconds - sourceSeconds - shift.offset;
    if (!section) return;
    const stretch = { start: section.start - this.lag, end: section.end - this.lag };
    this.cutter = new Cutter(stretch, this.canHide, !isSoundOnly && this.leadKind === 'video');
  }

  /** Notes how long a segment of the main track really is. */
  measure({ segment, packets }: Batch): void {
    const extent = extentsOf(packets).get(this.leadKind);
    const { start = Infinity, end = -Infinity } = this.lengths.get(segment) ?? {};
    if (extent) this.lengths.set(segment, { start: Math.min(start, extent.first), end: Math.max(end, extent.end) });
  }

  apply(packets: Packet[]): Packet[] {
    const kept = this.edit.isSoundOnly ? packets.filter(({ format }) => format.kind === 'audio') : packets;
    this.hasSound ||= kept.length > 0;
    // A remux of ours gives a hidden frame one tick, and it stays hidden when that file is edited.
    for (const packet of kept)
      packet.isHidden ||= packet.duration > 0 && packet.duration < 1.5 / MPEG_CLOCK && packet.format.kind === 'video';
    return this.cutter?.cut(kept) ?? kept;
  }

  flush(): Packet[] {
    if (this.edit.isSoundOnly && !this.hasSound) throw noSoundError();
    return this.cutter?.flush() ?? [];
  }

  get cut(): Cut {
    const { lag, cutter } = this;
    const reach = [...(cutter?.reach ?? [])].map(
      ([kind, { start, end }]) => [kind, { start: start + lag, end: end + lag }] as const,
    );
    return { start: lag + (cutter?.origin ?? 0), lag, reach: cutter && new Map(reach), isInexact: this.isInexact() };
  }

  /** A playlist that rounds its durations drifts from the video's own clock, by more the later the feed starts. */
  private isInexact(): boolean {
    const { segment, isPlaced } = this.opening;
    const skippedSeconds = segment.startSeconds - (this.edit.startSeconds ?? 0);
    if (isPlaced || skippedSeconds <= 0.002 || !this.track.slackSeconds) return false;
    if (segment.period) return true;
    let [held, stated] = [0, 0];
    for (const [{ durationSeconds }, { start, end }] of this.lengths)
      [held, stated] = [held + end - start, stated + durationSeconds];
    // Frames of sound do not fill a segment exactly, and that does not add up.
    const error = Math.abs(held - stated) - (this.leadKind === 'audio' ? 0.05 : 0.001);
    return (error * skippedSeconds) / stated > DRIFT_SECONDS;
  }
}
