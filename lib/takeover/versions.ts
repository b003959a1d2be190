import type { HeaderMap } from '../http/types';

/** Weighs the validators on a file's answers, to say how far its bytes must be compared. */
export class Versions {
  private readonly stamps = new Set<string>();
  private readonly sampleStamps = new Set<string>();
  private responses = 0;
  private isWeak = false;

  note(headers: HeaderMap, isSample: boolean): void {
    const { etag = '', 'last-modified': modified = '' } = headers;
    (isSample ? this.sampleStamps : this.stamps).add(`${etag}|${modified}`);
    this.isWeak ||= !etag || etag.startsWith('W/');
    if (!isSample) this.responses++;
  }

  /** The share of the file to read again. Nothing, where one answer or one strong ETag covers all of it. */
  doubt(wasResumed: boolean): number {
    if (this.stamps.size > 1) return 1 / 8;
    return wasResumed || (this.isWeak && this.responses > 1) ? 1 / 32 : 0;
  }

  /**
   * Edges with ETags of their own keep taking turns. A stamp that gave way to another for good is a new file,
   * which may differ only where no sample fell.
   */
  get hasMovedOn(): boolean {
    return this.sampleStamps.size === 1 && this.stamps.size === 2 && this.sampleStamps.has([...this.stamps][1] ?? '');
  }
}
