import { feedersOf } from '../page/feeders';
import type { Appearance, Source } from './evidence';
import type { Group } from './group';

const isOfOtherItem = ({ isOther, isStale }: Appearance): boolean => Boolean(isOther || isStale);

function shows(appearance: Appearance, source: Source, sources: Source[]): boolean {
  const urls = [appearance.src, ...appearance.alternatives];
  return urls.some((url) => source.aliases.includes(url)) || feedersOf(appearance, sources).includes(source);
}

/** On a visit for one item of a playlist, leaves out what other players show and what its own showed before. */
export function withoutOtherItems(groups: Group[], appearances: Appearance[]): Group[] {
  const others = appearances.filter(isOfOtherItem);
  return groups.flatMap((group) => {
    const own = group.appearances.filter((one) => !isOfOtherItem(one));
    if (!own.length && (group.appearances.length || group.sources.some(({ needsPlayer }) => needsPlayer))) return [];
    // Lessons of one length can look like renditions of one video.
    const isOwn = (source: Source): boolean =>
      !others.some((one) => shows(one, source, group.sources)) || own.some((one) => shows(one, source, group.sources));
    const sources = group.sources.filter(isOwn);
    const played = sources.filter((source) => own.some((one) => shows(one, source, sources)));
    const isTwin = (source: Source): boolean =>
      Boolean(source.needsPlayer) && !played.includes(source) && played.some((one) => sizeOf(one) === sizeOf(source));
    return { ...group, appearances: own, sources: sources.filter((source) => !isTwin(source)) };
  });
}

/** Two files with one picture size are more likely two lessons than two renditions. */
function sizeOf({ renditions, request }: Source): string {
  const [first] = renditions ?? [];
  return first?.height ? `${first.kind} ${first.width}x${first.height}` : request.url;
}
