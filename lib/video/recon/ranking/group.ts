import { wordsIn } from '../../../base/text/words';
import { withoutQuery } from '../../../web/http/ranges/range-query';
import { feedersOf } from '../page/feeders';
import { FILLER_WORD, FOREIGN_WORD, QUALITY_WORD } from '../vocabulary';
import { type Appearance, durationOf, type Evidence, isFedByScript, isStream, type Source } from './evidence';

/** One video: where it is shown, and every source that is a rendition of it. */
export interface Group {
  appearances: Appearance[];
  sources: Source[];
  /** Those of `sources` that only their length ties to it. */
  doubtful?: Source[];
}

export const areaOf = ({ rect, isShown }: Appearance): number => (isShown ? rect.width * rect.height : 0);

/** Undefined where either is unknown. */
export function sameLength(a: number | undefined, b: number | undefined): boolean | undefined {
  return a && b ? Math.abs(a - b) <= Math.max(0.5, a / 200) : undefined;
}

export function lengthOf({ appearances, sources }: Group): number | undefined {
  // The files that feed a player may each be only a piece of what it plays.
  const fed = sources.some(isStream) ? undefined : appearances.find(({ feed }) => feed?.statedSeconds)?.feed;
  return (
    fed?.statedSeconds ??
    sources.map(durationOf).find(Boolean) ??
    appearances.find(({ durationSeconds }) => durationSeconds)?.durationSeconds
  );
}

/** The last parts of its path, where sites say what a clip is for. */
export function urlWords({ request }: Source): string {
  return request.url.startsWith('http') ? wordsIn(new URL(request.url).pathname.split('/').slice(-3).join('/')) : '';
}

/** A folder or the file is called by that word alone, as `related/` or `trailer-720p.mp4` is, and `next-steps.mp4` is not. */
export function isCalled({ request }: Source, words: RegExp): boolean {
  const names = request.url.startsWith('http') ? new URL(request.url).pathname.split('/').slice(-3) : [];
  const filler = new RegExp(`${QUALITY_WORD.source}|${FILLER_WORD.source}`, 'gi');
  return names.some((name) => {
    const rest = wordsIn(name.replace(/\.\w+$/, '')).replace(filler, '');
    return (
      words.test(rest) &&
      rest
        .replace(/(up|pre)-(?=next|roll)/, '$1')
        .split('-')
        .every((word) => !word || words.test(word) || FOREIGN_WORD.test(word))
    );
  });
}

export function isForeign(source: Source): boolean {
  const { listings } = source;
  return (listings.length > 0 && listings.every((listing) => listing.isForeign)) || isCalled(source, FOREIGN_WORD);
}

/** Two URLs that differ only in words for quality. */
function areAlike(a: Source, b: Source): boolean {
  const stem = ({ request }: Source): string =>
    wordsIn(withoutQuery(request.url)).replace(new RegExp(QUALITY_WORD, 'gi'), '').replace(/-+/g, '-');
  return withoutQuery(a.request.url) !== withoutQuery(b.request.url) && stem(a) === stem(b);
}

export function sameListing(a: Source, b: Source): boolean {
  return a.listings.some(({ family }) => b.listings.some((other) => other.family === family));
}

function areRivals(a: Source, b: Source): boolean {
  return (
    !sameListing(a, b) && a.listings.some(({ document }) => b.listings.some((other) => other.document === document))
  );
}

/** Script fetched it for a player that plays, and the server will not give it again. */
function isSpentPiece({ error, requestedBy, frame }: Source, appearances: Appearance[]): boolean {
  const isNearFeed = appearances.some((one) => isFedByScript(one) && one.frame === (frame ?? one.frame));
  return requestedBy === 'script' && isNearFeed && error?.code !== 'drm' && error?.code !== 'replay-miss';
}

/** Sources that can be videos: media or a failure, and no part of a stream. */
function standalone(sources: Source[], appearances: Appearance[]): Source[] {
  const children = new Set(
    sources.flatMap(
      (source) =>
        source.children?.map(withoutQuery).filter((path) => !source.aliases.map(withoutQuery).includes(path)) ?? [],
    ),
  );
  const exactChildren = new Set(
    sources.flatMap((source) => source.children?.filter((url) => !source.aliases.includes(url)) ?? []),
  );
  const streams = sources.filter(isStream);
  return sources.filter((source) => {
    if (source.aliases.some((url) => exactChildren.has(url) || children.has(withoutQuery(url)))) return false;
    if (!source.renditions?.length) return Boolean(source.error) && !isSpentPiece(source, appearances);
    const container = source.renditions[0]?.container;
    const player = appearances.find(({ fedBy }) => fedBy?.some((url) => source.aliases.includes(url)));
    if (player && sameLength(player.durationSeconds, durationOf(source))) return true;
    if (container === 'adts' && source.requestedBy === 'element') return true;
    const isBesideStream = streams.some(({ frame }) => frame === source.frame || frame === undefined);
    if (container === 'ts' || container === 'adts')
      return !isBesideStream && (Boolean(player) || source.listings.length > 0);
    const isFed = source.requestedBy === 'script' && (source.isStreamPart || container === 'webm');
    return !(isFed && isBesideStream);
  });
}

/** What script is most likely feeding to an element, where no bytes tell: nothing was appended yet, or it was decrypted. */
function guessFeeder(appearance: Appearance, free: Source[]): Source | undefined {
  const cost = (source: Source): number => {
    const agrees = sameLength(appearance.durationSeconds, durationOf(source));
    const isTraced = Boolean(appearance.fedBy?.length);
    if (isStream(source) ? isTraced && agrees === false : isTraced || agrees === false) return Infinity;
    if (!isStream(source) && source.requestedBy === 'element') return Infinity;
    const heights = source.renditions?.map(({ height }) => height) ?? [];
    const isOtherSize = appearance.height > 0 && heights.every((height) => height && height !== appearance.height);
    const isOtherSort =
      isForeign(source) !== (appearance.isAd || appearance.showsAdNotice || appearance.isAside || appearance.loop);
    const hasVideoTrack = source.renditions?.some(({ hasVideo }) => hasVideo);
    return (
      (agrees ? 0 : agrees === false ? 30 : 10) +
      (isOtherSize ? 8 : 0) +
      (isOtherSort ? 4 : 0) +
      (hasVideoTrack ? 0 : 12) +
      (isStream(source) ? 0 : 1)
    );
  };
  const near = free.filter(({ frame, requestedBy }) => requestedBy && (frame ?? appearance.frame) === appearance.frame);
  return near.filter((source) => cost(source) < Infinity).sort((a, b) => cost(a) - cost(b) || a.order - b.order)[0];
}

/** Players probe renditions in hidden elements, and those are not videos of their own. */
function isProbe(appearance: Appearance): boolean {
  const { isShown, loop, isAd, isAside, inLink, hasControls, hasPlayed } = appearance;
  return !(isShown || loop || isAd || isAside || inLink || hasControls || hasPlayed);
}

/** A player goes on with the same video after a change of quality, and when it recovers with a new MediaSource. */
function continues(earlier: Appearance, later: Appearance, sources: Source[]): boolean {
  if (earlier.next !== later || earlier.loop !== later.loop || earlier.showsAdNotice !== later.showsAdNotice)
    return false;
  const agrees = sameLength(earlier.durationSeconds, later.durationSeconds);
  const isBlank = [earlier, later].some(({ src, height }) => src.startsWith('blob:') && !height);
  const isReattached = earlier.feed && later.feed && !sources.length && (agrees ?? isBlank);
  return Boolean(isReattached || (agrees && !earlier.ranOut));
}

/** `doubtful` where a source is only as long as the video, and was requested in its frame. */
function belongs(source: Source, group: Group): boolean | 'doubtful' {
  const agrees = sameLength(durationOf(source), lengthOf(group));
  if (agrees === false || source.isLookalike) return false;
  if (
    group.appearances.some(({ alternatives, listed = [] }) =>
      [...alternatives, ...listed].some((url) => source.aliases.includes(url)),
    )
  )
    return true;
  if (
    group.sources.some(
      (other) =>
        sameListing(source, other) &&
        (agrees || areAlike(source, other) || source.listings.some(({ isLabelled }) => isLabelled)),
    )
  )
    return true;
  const isOfForeign = group.sources.length > 0 && group.sources.every(isForeign);
  if (isForeign(source) !== isOfForeign || group.sources.some((other) => areRivals(source, other))) return false;
  if (group.sources.some((other) => areAlike(source, other))) return true;
  if (!agrees) return false;
  const frames = [...group.appearances, ...group.sources].map(({ frame }) => frame);
  if (source.requestedBy) return (source.frame === undefined || frames.includes(source.frame)) && 'doubtful';
  // A listed clip of the same length may be another video, so it also needs a quality label or the metadata to name it.
  return source.listings.some(({ isLabelled, isNamed }) => isLabelled || isNamed);
}

/** Groups sources into videos by the element that plays them, the bytes that feed it, listing and duration. */
export function groupVideos({ appearances, sources }: Evidence): Group[] {
  const usable = standalone(sources, appearances);
  const free = new Set(usable);
  const groups: Group[] = [];
  const shown = appearances.filter((appearance) => appearance.src && !isProbe(appearance));
  const known = new Map(
    shown.map((one) => [
      one,
      [...usable.filter(({ aliases }) => aliases.includes(one.src)), ...feedersOf(one, sources)],
    ]),
  );
  const ownOf = (appearance: Appearance): Source[] =>
    known.get(appearance)?.filter((one) => usable.includes(one)) ?? [];
  const isGuessed = (appearance: Appearance): boolean =>
    appearance.src.startsWith('blob:') && !ownOf(appearance).length;
  // Elements whose sources are known claim them before any are guessed at.
  for (const appearance of [...shown.filter((one) => !isGuessed(one)), ...shown.filter(isGuessed)]) {
    const own = isGuessed(appearance) ? [guessFeeder(appearance, [...free]) ?? []].flat() : ownOf(appearance);
    const isSame = (other: Appearance): boolean =>
      continues(other, appearance, own) || continues(appearance, other, own);
    let group = groups.find((one) => (own[0] && one.sources.includes(own[0])) || one.appearances.some(isSame));
    if (!group) {
      group = { appearances: [], sources: [] };
      groups.push(group);
    }
    group.appearances.push(appearance);
    group.sources.push(...own.filter((source) => free.delete(source)));
  }
  const prominence = (group: Group): number =>
    Math.max(0, ...group.appearances.map((one) => areaOf(one) / (one.loop || one.next ? 100 : 1)));
  groups.sort((a, b) => prominence(b) - prominence(a));
  const standing = ({ requestedBy, error }: Source): number => (requestedBy ? 0 : 1) + (error ? 2 : 0);
  for (const source of [...free].sort((a, b) => standing(a) - standing(b))) {
    const isListedWith = (group: Group): boolean => group.sources.some((other) => sameListing(source, other));
    const homes = groups.filter((group) => belongs(source, group));
    const home = homes.find(isListedWith) ?? homes[0];
    if (home && belongs(source, home) === 'doubtful') home.doubtful = [...(home.doubtful ?? []), source];
    if (home) home.sources.push(source);
    else if (!source.error || source.requestedBy) groups.push({ appearances: [], sources: [source] });
  }
  return groups;
}
