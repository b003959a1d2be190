import type { Mark, Scanner } from '../muxed/marks';
import { payloadOf } from './payload';
import { FlvClock, FlvTagReader, storedTag } from './tags';

const HAS_VIDEO = 1;

export class FlvScanner implements Scanner {
  video: Scanner['video'] = 'no';
  hasAudio = false;
  /** The header that opens a prelude is seam enough. */
  readonly seam = Buffer.alloc(0);
  readonly warnings: string[] = [];
  private readonly reader = new FlvTagReader();
  private readonly clock = new FlvClock();
  private readonly headers = new Map<string, Buffer>();
  private prelude = Buffer.alloc(0);
  private followsSeam = false;

  get damage(): string | undefined {
    return this.reader.damage;
  }

  get isAtBoundary(): boolean {
    return this.reader.isAtBoundary;
  }

  push(chunk: Buffer): Mark[] {
    const marks: Mark[] = [];
    for (const tag of this.reader.push(chunk)) {
      const payload = payloadOf(tag);
      if (tag.type === 'header') {
        this.followsSeam = tag.offset > 0;
        if (this.video === 'no' && tag.body.readUInt8(0) & HAS_VIDEO) this.video = 'likely';
      }
      if (payload?.kind === 'video') this.video = 'yes';
      if (tag.type === 'header' || payload?.isConfig) {
        this.prelude = Buffer.concat([...this.headers.set(tag.type, storedTag(tag)).values()]);
      } else if (payload) {
        const { kind, isKey } = payload;
        const { prelude, followsSeam } = this;
        marks.push({ kind, isKey, prelude, followsSeam, offset: tag.offset, seconds: this.clock.secondsOf(tag) });
        this.hasAudio ||= kind === 'audio';
        this.followsSeam = false;
      }
    }
    return marks;
  }
}
