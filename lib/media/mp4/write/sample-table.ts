import { boxPieces, longWords, tableBox, versionedBox, words } from './box';
import { Column } from './column';

const LARGEST_WORD = 2 ** 32 - 1;

/** Pairs of a count and a value, one for each run of equal values, as 32-bit fields. */
function runsOf(length: number, valueAt: (index: number) => number): Buffer {
  const walk = (onRun: (count: number, value: number) => unknown): void => {
    for (let start = 0, end = 1; start < length; start = end++) {
      const value = valueAt(start);
      while (end < length && valueAt(end) === value) end++;
      onRun(end - start, value);
    }
  };
  let [runs, at] = [0, 0];
  walk(() => runs++);
  const bytes = Buffer.allocUnsafe(8 * runs);
  walk((count, value) => {
    at = bytes.writeInt32BE(value | 0, bytes.writeUInt32BE(count, at));
  });
  return bytes;
}

const runTable = (type: string, runs: Buffer, version = 0): Buffer[] =>
  boxPieces(type, words([version << 24, runs.length / 8]), runs);

/** Where one track's frames lie in the file and in time: two numbers a frame, so that a long film's index stays small. */
export class SampleTable {
  /** The first and last moments that are shown, in ticks. */
  start = Infinity;
  end = -Infinity;
  private readonly times = new Column(Float64Array);
  private readonly sizes = new Column(Uint32Array);
  /** Counted from 1, as in the file. */
  private readonly keyFrames: number[] | undefined;
  private readonly chunkOffsets: number[] = [];
  private readonly chunkRuns: number[] = [];
  private framesInChunks = 0;
  /** By index. Their times only order them. */
  private readonly hidden = new Set<number>();

  constructor(hasKeyFrames: boolean) {
    this.keyFrames = hasKeyFrames ? [] : undefined;
  }

  get frames(): number {
    return this.sizes.length;
  }

  /** Frames come in decode order. */
  addFrame(size: number, shownAt: number, duration: number, isKey: boolean, isHidden = false): void {
    if (isHidden) this.hidden.add(this.frames);
    this.times.push(shownAt);
    this.sizes.push(size);
    if (isKey) this.keyFrames?.push(this.frames);
    if (isHidden) return;
    this.start = Math.min(this.start, shownAt);
    this.end = Math.max(this.end, shownAt + duration);
  }

  /**
   * Gives each hidden frame one tick, just before the next frame that is shown, and returns the stretches that are shown.
   * A player that ignores the edit list, as Chromium does, then shows nothing for longer than a tick.
   */
  settleHidden(): { start: number; end: number }[] {
    const { times, hidden } = this;
    const shown = [{ start: this.start, end: this.end }];
    if (!hidden.size) return shown;
    const order = Array.from({ length: times.length }, (_, index) => index).sort((a, b) => times.get(a) - times.get(b));
    let shift = 0;
    let run: number[] = [];
    for (const index of [...order, -1]) {
      if (hidden.has(index)) {
        run.push(index);
        continue;
      }
      const at = (index < 0 ? this.end : times.get(index)) + shift;
      for (const [place, frame] of run.entries()) times.set(frame, at + place);
      shift += run.length;
      if (run.length) Object.assign(shown.at(-1) ?? {}, { end: at });
      if (run.length) shown.push({ start: at + run.length, end: this.end + shift });
      if (index >= 0) times.set(index, at + run.length);
      run = [];
    }
    this.end += shift;
    hidden.clear();
    return shown.filter(({ start, end }) => end > start);
  }

  /** The frames added since the last chunk lie one after another from `offset`. */
  addChunk(offset: number): void {
    const frames = this.frames - this.framesInChunks;
    this.framesInChunks = this.frames;
    this.chunkOffsets.push(offset);
    if (frames !== this.chunkRuns.at(-2)) this.chunkRuns.push(this.chunkOffsets.length, frames, 1);
  }

  /** The peak is that of the fullest second. */
  bitRates(clock: number): { peak: number; mean: number } {
    const bitsBySecond = new Map<number, number>();
    let [peak, total] = [0, 0];
    for (let index = 0; index < this.frames; index++) {
      const [size, second] = [this.sizes.get(index), Math.floor(this.times.get(index) / clock)];
      const bits = (bitsBySecond.get(second) ?? 0) + 8 * size;
      bitsBySecond.set(second, bits);
      peak = Math.max(peak, bits);
      total += 8 * size;
    }
    const mean = Math.round((total * clock) / (this.end - this.start || clock));
    return { peak: Math.max(peak, mean), mean };
  }

  /** In pieces. */
  boxes(): Buffer[] {
    const { frames, sizes, keyFrames, chunkOffsets } = this;
    const isLarge = (chunkOffsets.at(-1) ?? 0) > LARGEST_WORD;
    return [
      ...this.timeBoxes(),
      ...(keyFrames && keyFrames.length < frames ? [tableBox('stss', 1, keyFrames)] : []),
      tableBox('stsc', 3, this.chunkRuns),
      ...boxPieces('stsz', words([0, 0, frames]), sizes.words()),
      isLarge
        ? versionedBox('co64', {}, words([chunkOffsets.length]), longWords(chunkOffsets))
        : tableBox('stco', 1, chunkOffsets),
    ];
  }

  /** The nth frame is decoded when the nth picture is shown, so a reordered frame's offset may be negative. */
  private timeBoxes(): Buffer[] {
    const { frames, times, end } = this;
    const decoded = times.sorted();
    const steps = runsOf(frames, (index) => (index + 1 < frames ? decoded(index + 1) : end) - decoded(index));
    const offsets = runsOf(frames, (index) => times.get(index) - decoded(index));
    return [...runTable('stts', steps), ...(offsets.length > 8 ? runTable('ctts', offsets, 1) : [])];
  }
}
