import { displayUrl } from '../../base/text/printable';
import type { Recipe } from '../recon/hints';
import { tidy } from '../recon/list/rows';
import type { Playlist } from '../recon/list/types';
import type { PageTools } from '../recon/list/view';
import type { Ranked } from '../recon/ranking/rank';
import { rankVideos } from '../recon/ranking/rank';
import { pageText } from '../recon/report';
import { TIMINGS } from '../recon/timings';
import { chooseTitle, titleFromUrl } from '../recon/title';
import { recipeError } from './run';

const LISTING = {
  document: 'recipe',
  family: 'recipe',
  isForeign: false,
  isAd: false,
  isLabelled: true,
  isNamed: true,
};

/** Probes the addresses that a recipe names, and ranks them alone. Those of one length are renditions of one video. */
export async function rankNamed({ name }: Recipe, urls: string[], tools: PageTools): Promise<Ranked[]> {
  const { sources, observer, frames, clock, signal } = tools;
  const named = urls.flatMap(
    (url) => sources.noteListing(url, frames.frameId(frames.page.mainFrame()), { ...LISTING, url }) ?? [],
  );
  await observer.look();
  for (sources.probe(named); named.some(({ renditions }) => !renditions); sources.probe(named))
    await clock.sleep(TIMINGS.pollMs, signal);
  const appearances = observer.appearances.filter(({ src }) => named.some(({ aliases }) => aliases.includes(src)));
  const placeOf = (video: Ranked): number => Math.min(...video.sources.map((source) => named.indexOf(source)));
  const ranking = rankVideos({ appearances, sources: [...new Set(named)] }).sort((a, b) => placeOf(a) - placeOf(b));
  if (ranking.length)
    return ranking.map((video, index) => ({
      ...video,
      role: 'own',
      score: 100 - 10 * index,
      reasons: ['named by the recipe'],
    }));
  const [first] = urls;
  throw (
    named.find(({ error }) => error)?.error ??
    recipeError(
      name,
      `names ${displayUrl(first ?? '')}, which ${named.length ? 'is not a video' : 'is blocked, or does not match --url-glob'}`,
    )
  );
}

export async function playlistNamed(
  url: string,
  items: { url: string; title?: string }[],
  { frames }: PageTools,
): Promise<Playlist> {
  const page = await pageText(frames);
  const { title } = chooseTitle({ url, pages: page ? [page] : [] });
  return {
    url,
    title,
    items: items.map((item, index) => ({
      index: index + 1,
      title: tidy(item.title ?? '') || titleFromUrl(item.url),
      url: item.url,
      kind: 'link',
    })),
    warnings: [],
    pageTitles: [title],
  };
}
