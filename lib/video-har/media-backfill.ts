import { sniff } from '../base/bytes/sniff';
import { KIB, MIB } from '../base/limits';
import { findBox } from '../media/mp4/boxes';
import { holdsSeconds } from '../media/muxed/muxed';
import { remoteSource } from '../web/http/ranges/remote-source';
import type { Reader } from '../web/http/reader';
import type { Span } from '../web/http/types';
import type { MediaStore, StoredMedia } from './media-store';
import type { MediaMode } from './notes';

/** How much may be fetched for the player's sake, beyond what was downloaded. */
const ALLOWANCE = {
  full: { totalBytes: 256 * MIB, wholeBytes: 64 * MIB, headBytes: 4 * MIB },
  sample: { totalBytes: 2 * MIB, wholeBytes: MIB, headBytes: 256 * KIB },
};
const PROBED_BYTES = 64 * KIB;
const ENDLESS_MS = 3000;

/**
 * The browser's own media bodies cannot be read without disturbing the player, so what a replayed player
 * will need is fetched again: all of a clip that it showed, and the start and index of one that it probed.
 */
export class MediaBackfill {
  private readonly media: MediaStore;
  private readonly allowance: (typeof ALLOWANCE)['full'];
  private leftBytes: number;

  constructor(media: MediaStore, mode: MediaMode) {
    this.media = media;
    this.allowance = ALLOWANCE[mode];
    this.leftBytes = this.allowance.totalBytes;
  }

  /** `wasPlayed` is false for a rendition that was only probed. What cannot be had stays absent. */
  async fill(item: StoredMedia, wasPlayed: boolean, reader: Reader): Promise<void> {
    if (item.whole) return;
    const { wholeBytes, headBytes } = this.allowance;
    const from = item.byElement ? 0 : (item.requested[0]?.start ?? 0);
    const opening = { start: from, end: from + PROBED_BYTES };
    const first =
      !item.isEndless && item.held.missing(opening).length && item.held.bytes !== item.total && this.leftBytes > 0
        ? await reader.slice(item.request, opening, { isEnough: holdsSeconds(0) })
        : undefined;
    this.leftBytes -= first?.bytes.length ?? 0;
    // A playlist in disguise is text, and must be searched for secrets like any other.
    if (first && !from && /hls|dash|text/.test(sniff(first.bytes))) return void (await reader.document(item.request));
    if (item.isEndless) return this.fetchEndless(item, reader);
    const total = item.total ?? wholeBytes;
    if (!item.byElement) {
      for (const { start, end } of item.requested) await this.fetch(item, { start, end: Math.min(end, total) }, reader);
      return;
    }
    if (wasPlayed && total <= wholeBytes && (await this.fetch(item, { start: 0, end: total }, reader))) return;
    await this.fetch(item, { start: 0, end: Math.min(total, wasPlayed ? headBytes : PROBED_BYTES) }, reader);
    const index = await this.indexOf(item, reader);
    if (index) await this.fetch(item, index, reader);
  }

  /** A segment that is sent with no length soon ends. What is still arriving after a while is live. */
  private async fetchEndless(item: StoredMedia, reader: Reader): Promise<void> {
    const { clock } = reader.policy;
    const dueAt = clock.now() + ENDLESS_MS;
    const span = { start: 0, end: Math.min(this.leftBytes, this.allowance.wholeBytes) };
    if (span.end <= item.held.bytes) return;
    const { bytes, total } = await reader.slice(item.request, span, { isEnough: () => clock.now() > dueAt });
    this.media.addBytes(item, 0, bytes, total);
    this.leftBytes -= bytes.length;
  }

  /** An MP4's `moov` with a little of what follows, or the end of any other file, where its cues are. */
  private async indexOf({ request, total }: StoredMedia, reader: Reader): Promise<Span | undefined> {
    const first = await reader.slice(request, { start: 0, end: 4 * KIB });
    if (!total || !first.ranged) return undefined;
    const moov = sniff(first.bytes) === 'mp4' ? await findBox(remoteSource(reader, request, first), 'moov') : undefined;
    const { start, end } = moov ?? { start: total - PROBED_BYTES, end: total };
    // Chromium asks from the start of a 32 KiB block.
    return { start: Math.max(0, start - (start % (32 * KIB))), end: Math.min(total, end + PROBED_BYTES) };
  }

  /** Stores the missing bytes of a span. False if they exceed the allowance. */
  private async fetch(item: StoredMedia, span: Span, reader: Reader): Promise<boolean> {
    const gaps = item.held.missing(span);
    const bytes = gaps.reduce((sum, { start, end }) => sum + end - start, 0);
    if (bytes > this.leftBytes && item.total !== undefined) return false;
    for (const gap of gaps) {
      for (let { start } = gap; start < Math.min(gap.end, item.total ?? Infinity) && this.leftBytes > 0; ) {
        const slice = await reader.slice(
          item.request,
          { start, end: Math.min(gap.end, start + 8 * MIB) },
          { total: item.total },
        );
        if (!slice.bytes.length) break;
        this.media.addBytes(item, start, slice.bytes, slice.total);
        this.leftBytes -= slice.bytes.length;
        start += slice.bytes.length;
      }
    }
    return true;
  }
}
