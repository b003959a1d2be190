import { type ReeltakeError, throwIfBug, toReeltakeError } from '../../base/errors';
import { pageContext } from '../inspect';
import type { Visit } from '../recon/page/open-page';
import { withOpenPage } from '../recon/page/open-page';
import { lengthOf } from '../recon/ranking/group';
import type { Ranked } from '../recon/ranking/rank';
import { rankVideos } from '../recon/ranking/rank';
import { report } from '../recon/report';
import { TIMINGS } from '../recon/timings';
import type { VideoSession } from '../session';
import type { ReconSettings } from '../settings';
import type { Survey } from '../survey/types';

/** A video that has played in the window. */
export interface Played {
  /** From 1, in the order of playing. */
  number: number;
  /** What its player was given. */
  src: string;
  role: Ranked['role'];
  /** Of this video alone, or why it cannot be saved. It is made at once, since the person may leave the page. */
  survey: Survey | ReeltakeError;
}

export interface Watching {
  /** A video has played, or more is known of one. */
  onPlayed(played: Played): Promise<void> | void;
  /** Asked whenever nothing is being probed. */
  isDone(): boolean;
}

const LOOK_MS = 150;

function surveyOf(video: Ranked, visit: Visit): Promise<Survey | ReeltakeError> {
  const { frames, requests, realms, sources, watcher, hints, openedAt } = visit;
  const url = (frames.frameWithId(video.appearance?.frame)?.page() ?? frames.page).url();
  const titleSelectors = [hints.titleSelector ?? []].flat();
  const chosen = {
    ranking: [{ ...video, role: 'own' as const }],
    isChosen: true,
    hasUrlGlob: true,
    playerStart: 'click' as const,
  };
  return report(frames, {
    ...chosen,
    url,
    openedAt,
    hasPassedWall: false,
    apis: watcher.apis,
    titleSelectors,
    requests,
    realms,
    sources: sources.all,
  }).then(
    (survey) => ({ ...survey, elapsedMs: 0 }),
    (error) => throwIfBug(error) ?? toReeltakeError(error),
  );
}

async function watchVisit(visit: Visit, { onPlayed, isDone }: Watching): Promise<void> {
  const { frames, observer, sources, signal, tools } = visit;
  const known: { played: Played; video: Ranked; state: string }[] = [];
  const onDocument = (): void => {
    observer.forget();
    sources.probesListed = false;
  };
  frames.page.on('domcontentloaded', onDocument);
  for (let markupAt = -Infinity; ; await tools.clock.sleep(LOOK_MS, signal)) {
    await observer.look();
    const playing = rankVideos({ appearances: observer.appearances, sources: sources.all }).filter(({ appearances }) =>
      appearances.some(({ hasPlayed, height, isSound }) => hasPlayed && (height || isSound)),
    );
    // A page may list better renditions, and a probe before its player starts could spend a one-time address.
    if (playing.some(({ role }) => role === 'own') && tools.clock.now() - markupAt > TIMINGS.markupMs) {
      await observer.readMarkup();
      [markupAt, sources.probesListed] = [tools.clock.now(), true];
    }
    sources.probeDue(observer.shownUrls);
    if (sources.pending.some(({ requestedBy, listings }) => requestedBy !== 'script' || listings.length)) continue;
    for (const video of playing) {
      const isSame = (other: Ranked): boolean =>
        other.appearances.some((one) => video.appearances.includes(one)) ||
        other.sources.some((one) => video.sources.includes(one));
      const old = known.find((one) => isSame(one.video));
      const state = `${video.role} ${video.appearances.at(-1)?.order} ${video.sources.flatMap(({ renditions }) => renditions ?? []).length} ${Math.round(lengthOf(video) ?? 0)}`;
      if (old?.state === state) continue;
      const survey = await surveyOf(video, visit);
      signal.throwIfAborted();
      const played = {
        number: old?.played.number ?? known.length + 1,
        src: video.appearance?.src ?? '',
        role: video.role,
        survey,
      };
      known[played.number - 1] = { played, video, state };
      visit.playerPage = frames.frameWithId(video.appearance?.frame)?.page();
      await onPlayed(played);
    }
    if (isDone()) return;
  }
}

/** Opens a page for a person, and presses nothing. Resolves when `isDone` says so, or the window is closed. */
export async function watchWindow(
  session: VideoSession,
  url: string,
  { hints, transfer }: ReconSettings,
  watching: Watching,
): Promise<void> {
  const page = await (await session.context()).newPage();
  session.page = page;
  const context = pageContext(session, session.reader('recon', transfer));
  await withOpenPage(page, url, hints, context, (visit) => watchVisit(visit, watching)).catch((error) => {
    session.signal.throwIfAborted();
    if (!page.isClosed()) throw error;
  });
  session.jar.expire();
}
