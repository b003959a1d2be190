import { counted } from '../../../base/text/units';
import { frameSecondsOf } from '../../audio/silence';
import type { MediaKind, Packet } from '../packets';

interface Gap {
  start: number;
  end: number;
}

/** A listener notices a shorter gap than a viewer does. */
const GAP_SECONDS = { audio: 0.25, video: 0.5 };
/** Tracks start and end a little apart. */
const EDGE_SECONDS = 2;
/** Sound this far ahead of its picture is noticed (ITU-R BT.1359 puts acceptability at 90 ms). */
const NOTICED_SECONDS = 0.09;
/** Frames are reordered over less than this. */
const REORDER_SECONDS = 1;
const NAMES = { audio: 'sound', video: 'picture' };

const at = (seconds: number): string => `${seconds.toFixed(1)} s`;

class TrackWatch {
  start = Infinity;
  end = -Infinity;
  readonly gaps: Gap[] = [];
  /** The time that its frames fill, and how often a frame lasted much longer than the one before. */
  filledSeconds = 0;
  unevenSteps = 0;
  private lastDuration?: number;

  note({ timestamp, duration, format, mayFollowStill }: Packet): void {
    const last = this.gaps.at(-1);
    // A frame that is shown early may come late, and close a gap that only seemed to be there.
    if (last && timestamp < last.end && timestamp > last.end - REORDER_SECONDS) last.end = timestamp;
    if (last && last.end - last.start < GAP_SECONDS[format.kind]) this.gaps.pop();
    const isGap = this.end > -Infinity && timestamp - this.end >= GAP_SECONDS[format.kind];
    if (isGap && !mayFollowStill) this.gaps.push({ start: this.end, end: timestamp });
    if (duration > 1.5 * (this.lastDuration ?? Infinity)) this.unevenSteps++;
    this.lastDuration = duration;
    this.start = Math.min(this.start, timestamp);
    this.end = Math.max(this.end, timestamp + duration);
    this.filledSeconds += duration;
  }
}

/** Watches what goes into a file, for gaps in a track and for sound that would not stay with its picture. */
export class SyncCheck {
  private readonly placed = new Map<MediaKind, TrackWatch>();
  private readonly writtenAudio = new TrackWatch();

  /** As the timelines placed them. */
  notePlaced(packets: Packet[]): void {
    for (const packet of packets) {
      if (packet.isHidden) continue;
      const watch = this.placed.get(packet.format.kind) ?? new TrackWatch();
      this.placed.set(packet.format.kind, watch);
      watch.note(packet);
    }
  }

  /** As they were written, with silence in the gaps. */
  noteWritten(packets: Packet[]): void {
    // A Vorbis frame's length is known only to a decoder.
    for (const packet of packets)
      if (packet.format.kind === 'audio' && packet.format.codec !== 'vorbis')
        this.writtenAudio.note({ ...packet, duration: frameSecondsOf(packet) });
  }

  /** A warning for each track that has gaps, or is much shorter than the other. */
  gapWarnings(): string[] {
    const watches = [...this.placed.values()];
    const whole = {
      start: Math.max(0, Math.min(...watches.map(({ start }) => start))),
      end: Math.max(...watches.map(({ end }) => end)),
    };
    return [...this.placed].flatMap(([kind, { start, end, gaps, unevenSteps }]) => {
      // With a varying frame rate, a still picture looks just like a gap.
      const inner = kind === 'video' && unevenSteps ? [] : gaps;
      const edges = [
        { start: whole.start, end: start },
        { start: end, end: whole.end },
      ].filter((edge) => edge.end - edge.start >= EDGE_SECONDS);
      const all = [...inner, ...edges].sort((a, b) => a.start - b.start);
      const [first] = all;
      if (!first) return [];
      const total = all.reduce((sum, gap) => sum + gap.end - gap.start, 0);
      const more = all.length > 1 ? `, and ${counted(all.length, 'gap')} of ${at(total)} in all` : '';
      return `The stream's ${NAMES[kind]} has a gap from ${at(first.start)} to ${at(first.end)}${more}.`;
    });
  }

  /** `guessedFrom` are times from which the sound was placed by the manifest alone. */
  syncWarnings(guessedFrom: number[]): string[] {
    const { start, end, filledSeconds } = this.writtenAudio;
    if (!this.placed.has('video') || !this.placed.has('audio')) return [];
    // Browsers play sound without a break, whatever its timestamps say. Clocks that differ by a thousandth are the source's own.
    const drift = end - start - filledSeconds;
    const isDrifting = Math.abs(drift) > Math.max(NOTICED_SECONDS, (end - start) / 1000) && filledSeconds > 0;
    const [guessed] = guessedFrom;
    return [
      isDrifting &&
        `Some players will end with the sound ${at(Math.abs(drift))} ${drift > 0 ? 'early' : 'late'}: its frames do not fill their time exactly.`,
      guessed !== undefined &&
        `From ${at(Math.max(0, guessed))} on, the sound's timestamps have no relation to the picture's. It is placed by the manifest, and may be out of sync.`,
    ].filter((warning) => typeof warning === 'string');
  }
}
