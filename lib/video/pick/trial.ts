import { throwIfBug } from '../../base/errors';
import type { DownloadOptions } from '../download';
import { inspectIn } from '../inspect';
import { sameLength } from '../recon/ranking/group';
import { withVideoSession } from '../session';
import { settingsOf } from '../settings';
import type { Survey } from '../survey/types';
import { videoOf } from '../survey/videos';
import type { Route, Step } from './steps';
import { recipeOf } from './steps';

export interface TriedRoute {
  route: Route;
  skipped: Set<Step>;
  /** With no window, and only the saved login, it led to the video that was chosen. */
  works: boolean;
}

/** An address may change on each visit, and then the length and the title must tell. */
function isSameVideo(found: Survey, chosen: Survey): boolean {
  const [one, other] = [found, chosen].map((survey) => videoOf(survey, survey.best).key);
  if (one?.paths.some((path) => other?.paths.includes(path))) return true;
  const isAsLong = sameLength(one?.durationSeconds, other?.durationSeconds) ?? found.best.live === chosen.best.live;
  return isAsLong && found.title === chosen.title && one?.caption === other?.caption && found.videos.length === 1;
}

/** Follows each route in a new visit, until one leads to the chosen video. If none does, it gives the first. */
export async function findRoute(
  routes: Route[],
  chosen: Survey,
  player: Step | undefined,
  options: DownloadOptions,
): Promise<TriedRoute> {
  const tried: TriedRoute[] = [];
  const attempt = async (route: Route): Promise<Survey | undefined> => {
    const skipped = new Set<Step>();
    const recipes = [recipeOf(route, (step) => skipped.add(step))];
    const found = await withVideoSession(route.url, options, {}, (session, url) =>
      inspectIn(session, url, settingsOf({ ...options, recipes })),
    ).catch(throwIfBug);
    options.signal?.throwIfAborted();
    tried.push({ route, skipped, works: Boolean(found && isSameVideo(found, chosen)) });
    return found;
  };
  for (const route of routes) {
    const found = await attempt(route);
    if (found && !tried.at(-1)?.works && player?.value?.startsWith('http')) await attempt({ ...route, player });
    if (tried.at(-1)?.works) break;
  }
  return tried.find(({ works }) => works) ?? (tried[0] as TriedRoute);
}
