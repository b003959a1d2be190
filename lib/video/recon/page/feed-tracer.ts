import type { Frame } from '@playwright/test';
import { findSamples, type Sample, sampleFeed } from '../../../web/browser/players/queries';
import type { Feed, Realms } from '../../../web/browser/players/realms';
import type { Appearance } from '../ranking/evidence';

/** Past this many appended bytes, a feed's first appends have all been seen. */
const SAMPLED_BYTES = 8 * 1024 * 1024;

/** The responses that hold most of a sample. Less than half may be chance. */
function bestMatches({ needles }: Sample, found: { url: string; count: number }[]): string[] {
  const most = Math.max(needles.length / 2, ...found.map(({ count }) => count));
  return found.filter(({ count }) => count === most).map(({ url }) => url);
}

/** Finds which responses fed each player, by looking for its appended bytes in them. */
export class FeedTracer {
  private readonly realms: Realms;
  private readonly traces = new Map<string, { bytes: number; samples: number; urls: Set<string> }>();

  constructor(realms: Realms) {
    this.realms = realms;
  }

  async trace(frame: Frame, appearance: Appearance): Promise<void> {
    const feed = await this.realms.feedOf(frame, appearance.src, appearance.durationSeconds);
    if (!feed) return;
    const trace = this.traces.get(feed.id) ?? { bytes: 0, samples: 0, urls: new Set<string>() };
    this.traces.set(feed.id, trace);
    const bytes = feed.blobBytes ?? feed.appendedBytes;
    if (bytes > trace.bytes && trace.bytes < SAMPLED_BYTES) {
      const samples = await feed.realm(sampleFeed, feed.id);
      if (samples && samples.length > trace.samples)
        for (const url of await this.feedersOf(frame, feed, samples)) trace.urls.add(url);
      if (samples) Object.assign(trace, { bytes, samples: samples.length });
    }
    Object.assign(appearance, { feed, fedBy: [...trace.urls] });
  }

  /** Two videos may share their music, so sound counts only beside a picture that was found, or where there is none. */
  private async feedersOf(frame: Frame, { types }: Feed, samples: Sample[]): Promise<string[]> {
    const found = await Promise.all(this.realms.around(frame).map((realm) => realm(findSamples, samples)));
    const matches = samples.map((sample, index) => ({
      isAudio: sample.type.startsWith('audio/'),
      urls: bestMatches(
        sample,
        found.flatMap((inRealm) => inRealm?.[index] ?? []),
      ),
    }));
    const urlsOf = (isAudio: boolean): string[] => matches.flatMap((one) => (one.isAudio === isAudio ? one.urls : []));
    const hasVideo = types.some((type) => !type.startsWith('audio/'));
    return hasVideo && !urlsOf(false).length ? [] : [...urlsOf(false), ...urlsOf(true)];
  }
}
