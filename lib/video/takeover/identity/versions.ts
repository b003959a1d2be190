import type { HeaderMap } from '../../../web/http/types';

/** Decides from a file's ETag and Last-Modified headers how much of it to fetch again and compare. */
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

  /** The share of the file to read again. Nothing, where one response or one strong ETag covers all of it. */
  doubt(wasResumed: boolean): number {
    if (this.stamps.size > 1) return 1 / 8;
    return wasResumed || (this.isWeak && this.responses > 1) ? 1 / 32 : 0;
  }

  /**
   * Whether one validator replaced another for good, which means a new file even if the samples agree.
   * CDN nodes with their own ETags alternate instead.
   */
  get hasMovedOn(): boolean {
    return this.sampleStamps.size === 1 && this.stamps.size === 2 && this.sampleStamps.has([...this.stamps][1] ?? '');
  }
}
