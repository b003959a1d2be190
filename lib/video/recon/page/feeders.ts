import { sharedLength } from '../../../base/text/words';
import { withoutQuery } from '../../../web/http/ranges/range-query';
import type { Appearance, Source } from '../ranking/evidence';

/** Segments of one stream differ only in their numbers. */
export const segmentShape = (url: string): string => withoutQuery(url).replace(/\d+/g, '0');

/** The manifest that names a URL, or else the nearest URL of its shape: only a manifest's first segments are kept. */
function manifestNaming(url: string, sources: Source[]): Source | undefined {
  const shape = segmentShape(url);
  const nearness = ({ children = [] }: Source): number =>
    Math.max(0, ...children.map((child) => (segmentShape(child) === shape ? sharedLength(child, url) : 0)));
  const scored = sources.filter(({ children }) => children).map((source) => ({ source, points: nearness(source) }));
  return scored.filter(({ points }) => points).sort((a, b) => b.points - a.points)[0]?.source;
}

/** A media playlist's master, or the playlist itself. */
function topOf(manifest: Source, sources: Source[]): Source {
  const naming = (form: (url: string) => string): Source | undefined =>
    sources.find(
      (other) =>
        other !== manifest && other.children?.some((child) => manifest.aliases.map(form).includes(form(child))),
    );
  return naming(String) ?? naming(withoutQuery) ?? manifest;
}

/** The streams and files whose bytes were found in a player's feed. */
export function feedersOf({ fedBy = [] }: Appearance, sources: Source[]): Source[] {
  const feeders = fedBy.flatMap((url) => {
    const manifest = manifestNaming(url, sources);
    return manifest ? topOf(manifest, sources) : (sources.find(({ aliases }) => aliases.includes(url)) ?? []);
  });
  return [...new Set(feeders)];
}
