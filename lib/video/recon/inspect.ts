import type { Page } from '@playwright/test';
import { rankNamed } from '../recipes/findings';
import { namedBy, namedNothing } from '../recipes/run';
import type { Survey } from '../survey/types';
import { isChallenge } from './diagnose';
import { ReconDriver } from './driver';
import type { InspectContext, VisitHints } from './hints';
import { withOpenPage } from './page/open-page';
import { markLookalikes } from './ranking/lookalikes';
import { rankVideos } from './ranking/rank';
import { pageText, report } from './report';
import { TIMINGS } from './timings';

/** Loaded only for a playlist. */
const items = (): typeof import('./list/open') => require('./list/open');

/** Opens a page, gets its video to play, and reports every rendition of every video on it. */
export function inspectPage(page: Page, url: string, given: VisitHints, context: InspectContext): Promise<Survey> {
  const startedAt = performance.now();
  const { item } = given;
  return withOpenPage(page, url, given, context, async (visit) => {
    const { hints, frames, requests, realms, sources, watcher, observer, nudger, response, openedAt } = visit;
    if (item) await items().openItem(item, visit.tools);
    const status = page.url() === response?.url() ? response.status() : undefined;
    // A challenge may pass by itself, and is given the full wait.
    const isErrorPage = (status ?? 200) >= 400 && !isChallenge({ page: await pageText(frames) });
    const driver = new ReconDriver(
      { sources, watcher, observer, nudger },
      {
        timeoutMs: hints.waitMs ?? TIMINGS.defaultWaitMs,
        adWaitMs: hints.adWaitMs ?? TIMINGS.defaultAdWaitMs,
        playSelector: hints.playSelector,
        signal: visit.signal,
        clock: context.reader.policy.clock,
        log: context.log,
        onAwaited: context.onAwaited,
        onLikely: context.onLikely,
        isHopeless: (elapsedMs) =>
          (isErrorPage && elapsedMs > TIMINGS.errorPageMs) || Boolean(context.transport.errorAfter(elapsedMs)),
      },
    );
    const { recipe } = hints;
    const named = item?.item.paths ? undefined : await namedBy(recipe, 'sources', visit.tools);
    const isNamed = recipe && named?.length;
    let ranking = await (isNamed
      ? rankNamed(
          recipe,
          named.map((one) => one.url),
          visit.tools,
        )
      : item?.item.paths
        ? items().rankListed(item.item.paths, visit.tools)
        : driver.run());
    sources.throwAnyBug();
    if (
      !isNamed &&
      ranking[0] &&
      (await markLookalikes(ranking[0], context.reader.with({ retries: 1 }), frames.context))
    )
      ranking = rankVideos({ appearances: observer.appearances, sources: sources.all });
    const [leader] = ranking;
    if (item) items().checkItem(item, ranking, page.url());
    for (const [index, { score, reasons }] of ranking.entries())
      context.log(`clip ${index + 1} scores ${score}: ${reasons.join('; ')}`);
    visit.playerPage = frames.frameWithId(leader?.appearance?.frame)?.page();

    const playerStart = nudger.startOf(leader?.appearance);
    const survey = await report(frames, {
      url,
      status,
      ranking,
      playerStart,
      openedAt,
      hasPassedWall: nudger.hasPassedWall,
      apis: watcher.apis,
      titleSelectors: [hints.titleSelector ?? []].flat(),
      hasUrlGlob: Boolean(hints.urlGlob),
      requests,
      realms,
      sources: sources.all,
      isChosen: Boolean(isNamed),
    });
    if (recipe && named && !isNamed) survey.warnings.push(namedNothing(recipe, 'sources'));
    const title = item ? items().titleOfItem(item, survey) : survey.title;
    const formerTitle = item?.item.kind === 'player' ? item.item.row?.title : survey.formerTitle;
    return {
      ...survey,
      title,
      formerTitle: formerTitle && formerTitle !== title ? formerTitle : undefined,
      elapsedMs: Math.round(performance.now() - startedAt),
    };
  });
}
