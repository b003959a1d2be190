import { readPlayerLabels } from '../in-page/describe';
import type { Listing } from '../probe/listed';
import type { Source } from '../ranking/evidence';
import type { PageFrames } from './page-frames';

interface Choice {
  source: Source;
  listing: Listing;
}

/** Qualities have one length, and each a picture size of its own. */
export function isLadder(sources: Source[]): boolean {
  const renditions = [...new Set(sources)].flatMap((one) => one.renditions?.[0] ?? []);
  const lengths = renditions.map(({ durationSeconds }) => durationSeconds ?? Number.NaN);
  return (
    renditions.length > 1 &&
    new Set(renditions.map(({ height }) => height)).size === renditions.length &&
    Math.max(...lengths) - Math.min(...lengths) <= 0.5
  );
}

/**
 * A list whose labels we cannot read may hold qualities or other videos. It is taken for qualities if the files
 * look like it and the player shows the labels inside itself, as it does a quality menu. Returns whether one was.
 */
export async function joinQualityMenus(frames: PageFrames, sources: Source[]): Promise<boolean> {
  const menus = new Map<string, Choice[]>();
  for (const source of sources) {
    for (const listing of source.listings) {
      const { menu, family, isForeign } = listing;
      if (menu?.label && !isForeign && family !== menu.id)
        menus.set(menu.id, [...(menus.get(menu.id) ?? []), { source, listing }]);
    }
  }
  const ladders = [...menus].filter(([, choices]) => isLadder(choices.map(({ source }) => source)));
  if (!ladders.length) return false;
  const labels = await Promise.all(
    frames.all().map((frame) => frames.with(frame, (dom) => dom.evaluate(readPlayerLabels))),
  );
  const shown = new Set(labels.flat());
  const joined = ladders.filter(([, choices]) => choices.every(({ listing }) => shown.has(listing.menu?.label)));
  for (const [id, choices] of joined) for (const { listing } of choices) listing.family = id;
  return joined.length > 0;
}
