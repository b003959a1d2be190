import { EventEmitter } from 'node:events';
import { type Clock, systemClock } from '../../base/clock';
import type { Progress } from '../takeover/types';

export interface Snapshot {
  bytes: number;
  /** Unknown for a live stream, or a server that states no length. */
  totalBytes?: number;
  /** A stream's total is a guess until its last segment. */
  isEstimate: boolean;
  /** 100 only once the file is verified and named. */
  percent?: number;
  bytesPerSecond: number;
  etaSeconds?: number;
  done: boolean;
  /** In a playlist: which video this is, of how many. */
  item?: { index: number; count: number };
}

interface TrackerEvents {
  start: [Snapshot];
  progress: [Snapshot];
  done: [Snapshot];
  /** A message for people, such as a retry or a resume. */
  notice: [string];
}

const EVENT_INTERVAL_MS = 100;
/** How quickly the smoothed speed forgets. */
const SMOOTHING_MS = 3000;

/** Turns takeover's byte counts into progress. */
export class Tracker extends EventEmitter<TrackerEvents> implements Progress {
  item?: Snapshot['item'];
  private readonly clock: Pick<Clock, 'now'>;
  private state = { bytes: 0, totalBytes: undefined as number | undefined, isEstimate: false, done: false };
  /** Bytes and time, both decayed, so that their ratio is right from the first moment. */
  private recent = { bytes: 0, ms: 0, at: 0 };
  private emittedAt = -Infinity;

  constructor(clock: Pick<Clock, 'now'> = systemClock) {
    super();
    this.clock = clock;
  }

  begin(totalBytes: number | undefined, held = 0): void {
    this.state = { bytes: held, totalBytes, isEstimate: false, done: false };
    this.recent = { bytes: 0, ms: 0, at: this.clock.now() };
    this.emit('start', this.snapshot());
  }

  setTotal(totalBytes: number | undefined, isEstimate = false): void {
    Object.assign(this.state, { totalBytes, isEstimate });
  }

  advance(bytes: number): void {
    this.state.bytes += bytes;
    this.recent.bytes += Math.max(0, bytes);
    const now = this.clock.now();
    if (now - this.emittedAt < EVENT_INTERVAL_MS) return;
    this.emittedAt = now;
    this.emit('progress', this.snapshot());
  }

  notice(message: string): void {
    this.emit('notice', message);
  }

  finish(): void {
    Object.assign(this.state, { totalBytes: this.state.bytes, isEstimate: false, done: true });
    const snapshot = this.snapshot();
    this.emit('progress', snapshot);
    this.emit('done', snapshot);
  }

  snapshot(): Snapshot {
    const { bytes, isEstimate, done } = this.state;
    const bytesPerSecond = this.speed();
    const item = this.item && { item: this.item };
    if (this.state.totalBytes === undefined) return { bytes, isEstimate, bytesPerSecond, done, ...item };
    const totalBytes = Math.max(this.state.totalBytes, bytes);
    const percent = done ? 100 : Math.min(99.99, (100 * bytes) / (totalBytes || 1));
    const etaSeconds = done ? 0 : bytesPerSecond >= 1 ? (totalBytes - bytes) / bytesPerSecond : undefined;
    return { bytes, totalBytes, isEstimate, percent, bytesPerSecond, etaSeconds, done, ...item };
  }

  private speed(): number {
    const { recent } = this;
    const now = this.clock.now();
    recent.ms += now - recent.at;
    const speed = recent.ms ? (1000 * recent.bytes) / recent.ms : 0;
    const kept = Math.exp((recent.at - now) / SMOOTHING_MS);
    this.recent = { bytes: recent.bytes * kept, ms: recent.ms * kept, at: now };
    return speed;
  }
}
