import { isContainer, sniff } from '../base/bytes/sniff';
import { LIMITS } from '../base/limits';
import type { Recorder } from '../har/record/recorder';
import { parseContentRange } from '../web/http/ranges/range';
import { findQueryRange, withoutQuery } from '../web/http/ranges/range-query';
import { type Call, repeatOf } from '../web/traffic/call';
import type { MediaStore } from './media-store';

/** Moves the media among a page's calls into the store, where each byte is held once. */
export class PageMedia {
  /** The calls that the store stands for. */
  readonly storedCalls = new Set<Call>();
  isCapture = false;
  private readonly recorder: Recorder;
  private readonly media: MediaStore;

  constructor(recorder: Recorder, media: MediaStore) {
    this.recorder = recorder;
    this.media = media;
  }

  store(): void {
    if (this.isCapture) this.keepFeeds();
    for (const call of this.recorder.traffic.calls) {
      const format = call.body && call.type !== 'image' ? sniff(call.body) : 'unknown';
      const isMedia =
        call.isMedia || format === 'fragment' || isContainer(format) || (call.bytes ?? 0) > LIMITS.documentBytes;
      if (!isMedia || call.method !== 'GET' || this.storedCalls.has(call) || call.isFed || !this.recorder.isKept(call))
        continue;
      this.storedCalls.add(call);
      const ranged = findQueryRange(call.url, call.bytes);
      const stated = parseContentRange(call.headers['content-range']);
      const item = this.media.item({
        ...repeatOf(call),
        url: ranged?.url ?? call.url,
        rangeQuery: ranged?.rangeQuery,
      });
      item.headers = { ...call.headers };
      item.byElement ||= call.type === 'media' || call.type === 'document';
      item.total ??= stated?.total ?? (ranged || stated || call.headers['content-encoding'] ? undefined : call.bytes);
      item.requested.push(ranged?.span ?? stated ?? { start: 0, end: Infinity });
      if (call.body && (call.from === 'api' || call.isDownload))
        this.media.addBytes(item, stated?.start ?? 0, call.body);
    }
  }

  /** A captured feed's URL may give another piece each time, so its whole responses are kept in turn, as an API's are. */
  private keepFeeds(): void {
    for (const call of this.recorder.traffic.calls) {
      if (call.from !== 'page' || call.method !== 'GET' || !call.body || !/xhr|fetch/.test(call.type)) continue;
      const stated = parseContentRange(call.headers['content-range']);
      const inQuery = findQueryRange(call.url, call.bytes);
      const start = inQuery?.span.start ?? stated?.start;
      if (start !== undefined) {
        const item = this.media.item({
          ...repeatOf(call),
          url: inQuery?.url ?? call.url,
          rangeQuery: inQuery?.rangeQuery,
        });
        this.media.addBytes(item, start, call.body, stated?.total);
        continue;
      }
      this.media.items.delete(call.url);
      this.storedCalls.delete(call);
      Object.assign(call, { isMedia: false, isFed: call.isFed || call.isMedia || sniff(call.body) !== 'text' });
    }
    // A refused or empty response has no body to tell by, and its URL is signed like the others.
    const paths = new Set(this.recorder.traffic.calls.flatMap(({ isFed, url }) => (isFed ? withoutQuery(url) : [])));
    for (const call of this.recorder.traffic.calls)
      call.isFed ||= !call.body?.length && paths.has(withoutQuery(call.url));
  }
}
