import { extensionPattern } from '../../base/bytes/extensions';
import { sharedLength } from '../../base/text/words';
import { retargeter } from '../../web/http/origins/retarget';
import { withoutQuery, withParams } from '../../web/http/ranges/range-query';
import type { MediaRequest } from '../../web/http/types';
import type { PlayerRequest } from '../survey/types';

export type RequestBuilder = (url: string) => MediaRequest;

const SEGMENT_EXTENSION = new RegExp(`^(${extensionPattern('segment')}|vtt)$`);

/** CMCD (CTA-5004) is the player's telemetry, and `_HLS_` directives ask for one moment's delta of a playlist. */
const NOT_COPIED = /^(CMCD|_HLS_.*|)$/;

const pairsOf = (url: string): string[] => url.split(/\?(.*)/s)[1]?.split('&') ?? [];
const nameOf = (pair: string): string => pair.split('=', 1)[0] ?? '';
const extensionOf = (path: string): string => /\.(\w+)$/.exec(path)?.[1] ?? '';
/** Init and media segments often differ in extension, and a player treats them alike. */
const familyOf = (path: string): string => extensionOf(path).replace(SEGMENT_EXTENSION, 'segment');

/** The player's request most like this one: the same path, or else the same sort of file in the nearest folder. */
function nearest(path: string, seen: PlayerRequest[]): PlayerRequest | undefined {
  const origin = `${new URL(path).origin}/`;
  const likeness = ({ url }: PlayerRequest): number =>
    (familyOf(withoutQuery(url)) === familyOf(path) ? 10_000 : 0) + sharedLength(`${withoutQuery(url)}?`, `${path}?`);
  return seen.filter(({ url }) => url.startsWith(origin)).sort((a, b) => likeness(b) - likeness(a))[0];
}

/** Asks for what a manifest names in the way that the page's player would: with the headers and query it adds. */
export function requestsLikePlayer(manifest: MediaRequest, seen: PlayerRequest[]): RequestBuilder {
  const models = new Map<string, PlayerRequest | undefined>();
  const newestFirst = seen.toReversed();
  const builders = new Map<PlayerRequest | undefined, RequestBuilder>();
  const builderLike = (model: PlayerRequest | undefined): RequestBuilder => {
    // An inline manifest has no request of its own, so the player's latest request is the model.
    const fallback = manifest.url.startsWith('http') ? manifest : (newestFirst[0] ?? manifest);
    const builder = builders.get(model) ?? retargeter(model ? { ...model, site: manifest.site } : fallback);
    builders.set(model, builder);
    return builder;
  };
  return (url) => {
    if (!url.startsWith('http')) return { url, headers: {} };
    const path = withoutQuery(url);
    const shape = path.replace(/\d+(?=[^/]*$)/g, '0');
    if (!models.has(shape)) models.set(shape, nearest(path, newestFirst));
    const model = models.get(shape);
    if (!model) return builderLike(model)(url);
    const declared = pairsOf(url).map(nameOf);
    const isAlike = familyOf(withoutQuery(model.url)) === familyOf(path);
    const isCopied = (name: string): boolean => !declared.includes(name) && !NOT_COPIED.test(name);
    const added = isAlike ? pairsOf(model.url).filter((pair) => isCopied(nameOf(pair))) : [];
    return builderLike(model)(withParams(url, added));
  };
}
