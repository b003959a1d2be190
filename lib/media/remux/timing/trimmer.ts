import type { Packet } from '../packets';

/** The stretch of the file's time line that a segment's frames may fill. */
export interface Window {
  start: number;
  end: number;
}

/** Timestamps and periods are rounded apart. Hidden frames are stowed within this much before a cut. */
const START_SLACK_SECONDS = 0.001;
const END_SLACK_SECONDS = 0.004;
/** No codec reorders frames further than this. */
const MAX_REORDERED = 32;

/** Maps any distance into [0, 1), keeping the order. */
const squeezed = (seconds: number): number => seconds / (1 + seconds);

function hide(packet: Packet, { start, end }: Window): Packet {
  const { timestamp } = packet;
  const stowed =
    timestamp < start
      ? start - START_SLACK_SECONDS * (1 + 2 * squeezed(start - timestamp))
      : end - END_SLACK_SECONDS + START_SLACK_SECONDS * squeezed(timestamp - end + END_SLACK_SECONDS);
  return Object.assign(packet, { timestamp: stowed, duration: 0, isHidden: true });
}

/** Cuts one track to its windows. A cut need not be at a key frame: what the shown frames depend on stays, hidden. */
export class Trimmer {
  private window?: Window;
  /** Frames outside the window that the next shown one would need. */
  private held: Packet[] = [];
  private isInside = false;
  /** The first frame shown was a key frame, so earlier ones that follow it are of no use. */
  private startedOnKey = false;
  private hasShown = false;
  private opensFile = false;

  /** `packets` are on the file's time line. A new `window` object starts a new cut. */
  cut(packets: Packet[], window: Window): Packet[] {
    if (window !== this.window) Object.assign(this, { window, held: [], isInside: false });
    return packets.flatMap((packet) =>
      packet.format.kind === 'audio' ? cutAudio(packet, window) : this.cutVideo(packet, window),
    );
  }

  private cutVideo(packet: Packet, window: Window): Packet[] {
    const { timestamp, isKey } = packet;
    if (timestamp >= window.end - END_SLACK_SECONDS) {
      if (this.isInside && this.held.length < MAX_REORDERED) this.held.push(packet);
      return [];
    }
    const isEarly = timestamp < window.start - START_SLACK_SECONDS;
    if (isEarly && !this.isInside) {
      if (isKey) this.held = [];
      if (isKey || this.held.length) this.held.push(packet);
      return [];
    }
    if (isEarly && this.startedOnKey) return [];
    if (!this.isInside) {
      this.startedOnKey = isKey;
      if (isKey) this.held = [];
      this.opensFile = !this.hasShown;
    }
    const needed = [...this.held.splice(0), ...(isEarly ? [packet] : [])];
    Object.assign(this, { isInside: true, hasShown: true });
    // At the start of a file, a time before zero hides a frame, and every player knows that.
    const outside = needed.map((one) => (this.opensFile && one.timestamp < window.start ? one : hide(one, window)));
    if (isEarly) return outside;
    packet.duration = Math.min(packet.duration, window.end - timestamp);
    return [...outside, packet];
  }
}

function cutAudio(packet: Packet, { start, end }: Window): Packet[] {
  const middle = packet.timestamp + packet.duration / 2;
  return middle >= start && middle < end ? [packet] : [];
}
