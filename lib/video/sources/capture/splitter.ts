import type { ByteSource } from '../../../base/bytes/byte-source';
import { isContainer, sniff } from '../../../base/bytes/sniff';
import { CLUSTER, EBML_HEADER, elementAt, SEGMENT } from '../../../media/matroska/ebml';
import { boxesIn } from '../../../media/mp4/boxes';

/** An init segment or a media segment of a byte stream, in the sense of the MSE byte stream formats. */
export interface Unit {
  isInit: boolean;
  start: number;
  end: number;
}

/** Finds the units in what was appended to one SourceBuffer. Appends may end anywhere. */
export interface Splitter {
  /** Those that the bytes added to `source` since the last call complete. */
  split(source: ByteSource): AsyncGenerator<Unit>;
  /** A unit that only the next one's start would have ended. */
  flush(): Unit | undefined;
  /** Whether the bytes so far end inside a unit. */
  isCut(source: ByteSource): boolean;
}

class Mp4Splitter implements Splitter {
  private position: number;
  private fragmentStart?: number;

  constructor(position: number) {
    this.position = position;
  }

  async *split(source: ByteSource): AsyncGenerator<Unit> {
    for await (const { type, start, end } of boxesIn(source, this.position)) {
      if (end > source.size) return;
      this.position = end;
      if (type === 'moov') yield { isInit: true, start, end };
      if (type === 'moof') this.fragmentStart = start;
      if (type !== 'mdat' || this.fragmentStart === undefined) continue;
      yield { isInit: false, start: this.fragmentStart, end };
      this.fragmentStart = undefined;
    }
  }

  flush(): undefined {
    return undefined;
  }

  isCut({ size }: ByteSource): boolean {
    return this.position < size || this.fragmentStart !== undefined;
  }
}

/** The elements directly inside a Segment are those with ids of four bytes. */
const SMALLEST_TOP_ID = 0x1000_0000;

class WebmSplitter implements Splitter {
  private position: number;
  /** An init segment, or a cluster of unknown size as MediaRecorder writes. */
  private open?: Omit<Unit, 'end'>;

  constructor(position: number) {
    this.position = position;
  }

  async *split(source: ByteSource): AsyncGenerator<Unit> {
    for (;;) {
      const start = this.position;
      const element = await elementAt(source, start);
      if (!element) return;
      const { id, body, end } = element;
      const closes = this.open?.isInit ? id === CLUSTER || id === EBML_HEADER : id >= SMALLEST_TOP_ID;
      if (closes && this.open) yield this.close(this.open);
      const next = id === SEGMENT ? body : (end ?? body);
      if (next > source.size) return;
      if (id === EBML_HEADER || (id === CLUSTER && end === undefined))
        this.open = { isInit: id === EBML_HEADER, start };
      this.position = next;
      if (id === CLUSTER && end !== undefined) yield { isInit: false, start, end };
    }
  }

  flush(): Unit | undefined {
    return this.open && this.close(this.open);
  }

  isCut({ size }: ByteSource): boolean {
    return this.position < size;
  }

  private close(open: Omit<Unit, 'end'>): Unit {
    this.open = undefined;
    return { ...open, end: this.position };
  }
}

/** MP3, ADTS and TS have no init segment. An append that starts within a frame belongs to the one before. */
class FrameSplitter implements Splitter {
  private start: number;
  private end: number;

  constructor(position: number) {
    this.start = position;
    this.end = position;
  }

  async *split(source: ByteSource): AsyncGenerator<Unit> {
    const head = await source.read(this.end, this.end + 1024);
    const format = sniff(head);
    // A transport stream can be read only from its tables, which have a low PID.
    const unit = isContainer(format) && (format !== 'ts' || head[1] === 0x40) ? this.flush() : undefined;
    this.end = source.size;
    if (unit) yield unit;
  }

  flush(): Unit | undefined {
    const { start, end } = this;
    this.start = end;
    return end > start ? { isInit: false, start, end } : undefined;
  }

  isCut(): boolean {
    return false;
  }
}

/** For a SourceBuffer of this MIME type, from a position in its bytes on. */
export function splitterFor(type: string, position: number): Splitter {
  if (/^\w+\/mp4/i.test(type)) return new Mp4Splitter(position);
  return /^\w+\/webm/i.test(type) ? new WebmSplitter(position) : new FrameSplitter(position);
}
