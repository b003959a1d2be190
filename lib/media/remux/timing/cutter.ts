import { PRE_ROLL_SECONDS } from '../../mp4/frames';
import type { Stretch } from '../../stretch';
import type { MediaKind, Packet } from '../packets';
import { Trimmer, type Window } from './trimmer';

const SLACK_SECONDS = 0.001;
/** A frame that is still shown this long after the cut is a still picture, and opens the file. */
const STILL_SECONDS = 0.1;
/** Matroska can hide about a frame of sound, as the codec's delay. */
const CODEC_DELAY_SECONDS = 0.03;

/**
 * Cuts placed packets to a stretch, and moves its start to zero. What the first frames depend on gets times before
 * zero, which an MP4's edit list hides. A container that cannot hide frames starts at the key frame before.
 */
export class Cutter {
  /** What came of each kind, shown or not, in the times that it came with. */
  readonly reach = new Map<MediaKind, Stretch>();
  /** The time that became zero. Undefined until the stretch has begun. */
  origin?: number;
  private readonly stretch: Stretch;
  private readonly canHide: boolean;
  private readonly trimmer = new Trimmer();
  private readonly window: Window;
  /** Frames from the last key frame before the stretch, and the sound beside them. */
  private held: Packet[] = [];
  private keyAt?: number;

  constructor(stretch: Stretch, canHide: boolean, hasVideo: boolean) {
    this.stretch = stretch;
    this.canHide = canHide;
    this.window = { start: -Infinity, end: stretch.end };
    if (!hasVideo) this.origin = stretch.start;
  }

  cut(packets: Packet[]): Packet[] {
    return packets.flatMap((packet) => {
      this.note(packet);
      return this.origin === undefined ? this.hold(packet) : this.pass(packet);
    });
  }

  /** What is still held where the picture ended before the stretch began. */
  flush(): Packet[] {
    this.origin ??= this.stretch.start;
    return this.held.splice(0).flatMap((packet) => (packet.format.kind === 'audio' ? this.pass(packet) : []));
  }

  private note({ format: { kind }, timestamp, duration, isKey }: Packet): void {
    const reach = this.reach.get(kind) ?? { start: Infinity, end: -Infinity };
    if (isKey) reach.start = Math.min(reach.start, timestamp);
    reach.end = Math.max(reach.end, timestamp + duration);
    this.reach.set(kind, reach);
  }

  private hold(packet: Packet): Packet[] {
    const { start } = this.stretch;
    const { format, timestamp, duration, isKey, isHidden } = packet;
    if (format.kind === 'video' && isKey && (timestamp <= start + SLACK_SECONDS || this.keyAt === undefined)) {
      this.keyAt = timestamp;
      const from = Math.min(start, timestamp) - 2 * PRE_ROLL_SECONDS;
      this.held = this.held.filter((one) => one.format.kind === 'audio' && one.timestamp > from);
    }
    if (format.kind === 'video' && this.keyAt === undefined) return [];
    this.held.push(packet);
    const isShown = timestamp >= start - SLACK_SECONDS || timestamp + duration > start + STILL_SECONDS;
    if (format.kind === 'audio' || isHidden || !isShown) return [];
    this.origin = this.canHide ? start : Math.min(start, this.keyAt ?? start);
    return this.held.splice(0).flatMap((one) => this.pass(one));
  }

  private pass(packet: Packet): Packet[] {
    const { origin = 0, window } = this;
    const { timestamp, duration } = packet;
    if (packet.format.kind === 'audio') {
      const lead = this.canHide ? PRE_ROLL_SECONDS : CODEC_DELAY_SECONDS;
      if (timestamp < origin - lead || timestamp >= window.end - SLACK_SECONDS) return [];
      return [
        Object.assign(packet, { timestamp: timestamp - origin, duration: Math.min(duration, window.end - timestamp) }),
      ];
    }
    // In an open group of pictures, frames shown before the key frame depend on the group before.
    if (timestamp < (this.keyAt ?? 0)) return [];
    const opensFile = Math.abs(timestamp - origin) <= SLACK_SECONDS || timestamp + duration > origin + STILL_SECONDS;
    if (timestamp < origin + SLACK_SECONDS && opensFile && !packet.isHidden)
      Object.assign(packet, { timestamp: origin, duration: timestamp + duration - origin });
    if (packet.timestamp < origin) packet.isHidden = false;
    const kept = this.trimmer.cut([packet], window);
    for (const one of kept) one.timestamp -= origin;
    return kept;
  }
}
