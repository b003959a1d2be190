import type { Frame } from '@playwright/test';
import { supportedCodecs } from '../browser/codecs';
import { within } from '../clock';
import { retarget } from '../http/retarget';
import type { PlayerStart, Survey, Video } from '../survey/types';
import { displayUrl } from '../text/printable';
import { leadingApis } from './api-shapes';
import { candidatesOf, obstacleOf } from './candidates';
import { diagnose, isWalled } from './diagnose';
import type { Appearance } from './evidence';
import { lengthOf } from './group';
import { captionBy, type PageText, readPageText } from './in-page/describe';
import type { ApiResponse } from './network-watcher';
import type { Stage } from './page-frames';
import type { PageRequests } from './page-requests';
import { isContent, type Ranked, TIE_POINTS } from './rank';
import { chooseTitle } from './title';

export interface Findings {
  url: string;
  status?: number;
  ranking: Ranked[];
  playerStart: PlayerStart;
  apis: ApiResponse[];
  titleSelectors: string[];
  requests: PageRequests;
}

export function pageText(stage: Stage, frame: Frame = stage.page.mainFrame()): Promise<PageText | undefined> {
  return stage.with(frame, (dom) => dom.evaluate(readPageText));
}

/** For a player in a frame, the caption that the top page puts by that frame comes first. */
async function captionOf(stage: Stage, appearance: Appearance | undefined): Promise<string | undefined> {
  const own = stage.frameWithId(appearance?.frame) ?? stage.page.mainFrame();
  let caption = await stage.with(own, (dom) => dom.evaluate(captionBy, appearance?.id ?? -1));
  for (let frame = own, parent = own.parentFrame(); parent; frame = parent, parent = parent.parentFrame()) {
    caption = (await stage.with(parent, async (dom) => dom.evaluate(captionBy, await frame.frameElement()))) ?? caption;
  }
  return caption ?? (appearance?.inPopup ? captionOf(stage, undefined) : undefined);
}

async function selectedTitle(stage: Stage, selectors: string[]): Promise<string | undefined> {
  for (const selector of selectors) {
    for (const frame of stage.frames()) {
      const texts = frame
        .locator(selector)
        .evaluateAll((found) => found.map((one) => one.getAttribute('content') ?? one.textContent ?? ''));
      const text = (await within(1000, texts))?.find((one) => one.trim());
      if (text) return text;
    }
  }
  return undefined;
}

async function videoOf(
  stage: Stage,
  requests: PageRequests,
  ranked: Ranked,
  index: number,
  leader: Ranked,
  image?: string,
): Promise<Video> {
  const { appearance, score, reasons } = ranked;
  const frame = stage.frameWithId(appearance?.frame);
  const tracks = appearance?.tracks.filter(({ url }) => /^(https?|data):/.test(url)) ?? [];
  const poster = URL.parse(appearance?.poster || (index ? '' : image) || 'about:', stage.site())?.href;
  const thumbnail = poster?.startsWith('http') ? poster : undefined;
  // Tracks and posters are the element's own requests, whoever feeds it.
  const byElement = thumbnail || tracks.length ? await requests.named(frame, appearance?.src ?? '') : undefined;
  return {
    number: index + 1,
    score,
    reasons,
    isContent: isContent(ranked) && (!ranked.isAmbient || leader.isAmbient) && (!index || Boolean(appearance?.isShown)),
    tied: index > 0 && isContent(ranked) && leader.score - score <= TIE_POINTS,
    durationSeconds: lengthOf(ranked),
    caption: isContent(ranked) && index < 20 ? await captionOf(stage, appearance) : undefined,
    thumbnail,
    thumbnailRequest: thumbnail && byElement ? retarget(byElement, thumbnail) : undefined,
    subtitles: byElement ? tracks.map(({ url, language }) => ({ language, request: retarget(byElement, url) })) : [],
  };
}

/** Turns settled evidence into a survey, or throws the reason that there is none. */
export async function report(stage: Stage, findings: Findings): Promise<Omit<Survey, 'elapsedMs'>> {
  const { url, status } = findings;
  const page = await pageText(stage);
  const [leader] = findings.ranking;
  // A login page's background loop is not the video that was asked for.
  const isDecor = leader?.isAmbient || (leader?.appearance?.muted && !leader.appearance.hasControls);
  if (!leader || !isContent(leader) || (isDecor && isWalled({ page, status }))) {
    const playsH264 = (await within(1000, supportedCodecs(stage.page)))?.['H.264'] ?? true;
    throw diagnose({ url, status, page, playsH264, otherClips: findings.ranking.length });
  }
  const ranking = findings.ranking.filter((ranked) => ranked === leader || ranked.sources.length);
  const candidates = ranking.flatMap((ranked, index) => candidatesOf(ranked, index + 1));
  const own = candidates.filter(({ video }) => video === 1);
  const [best] = own;
  // In replay, a rendition that is missing from the recording may be the best one.
  const missed = own.filter(({ problem, requested }) => problem?.code === 'replay-miss' && requested);
  const obstacle = obstacleOf(leader, missed.length ? missed : own);
  if (obstacle || !best) throw obstacle;

  const videos = await Promise.all(
    ranking.map((ranked, index) => videoOf(stage, findings.requests, ranked, index, leader, page?.image)),
  );
  const frame = stage.frameWithId(leader.appearance?.frame);
  const inner = frame && frame !== stage.page.mainFrame() ? await pageText(stage, frame) : undefined;
  const selected = await selectedTitle(stage, findings.titleSelectors);
  const warnings = own.flatMap(({ problem, url }) =>
    problem
      ? `A rendition could not be read, and may be better than the one chosen: ${displayUrl(url)} (${problem.code}).`
      : [],
  );
  const tied = videos.filter((video) => video.tied).length;
  if (tied)
    warnings.push(
      `${tied + 1} videos are equally likely, and the first was chosen. See them with -F, and choose with --video N or --video all.`,
    );
  return {
    url,
    ...chooseTitle({ url, selected, caption: videos[0]?.caption, pages: [page, inner].flatMap((text) => text ?? []) }),
    videos,
    candidates,
    best,
    playerStart: findings.playerStart,
    apis: leadingApis(findings.apis, own),
    warnings,
  };
}
