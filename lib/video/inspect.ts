import type { Page } from '@playwright/test';
import { within } from '../base/clock';
import { ignore, isBug, ReeltakeError, throwIfBug } from '../base/errors';
import { whenIdle } from '../base/idle';
import { isNetFailure } from '../web/browser/chromium/net-errors';
import { isUnreachable } from '../web/http/failures';
import type { Reader } from '../web/http/reader';
import { prepareForUrl, startEarly, warmerFor, warmFor } from './head-start';
import type { InspectContext } from './recon/hints';
import { FEED, inspectUrl, looksLikeMedia } from './recon/probe/direct';
import type { VideoSession } from './session';
import type { ReconSettings } from './settings';
import { measureStreams } from './sources/hls/measure';
import type { Rendition, Survey } from './survey/types';

/** Loaded while the browser starts. */
const pageRecon = (): typeof import('./recon/inspect') => require('./recon/inspect');

/** Given the page on which no video was found. Returns where it put a screenshot. */
export type OnNoVideo = (page: Page) => Promise<string | undefined>;

interface Inspection extends ReconSettings {
  session: VideoSession;
  url: string;
  reader: Reader;
  getPage(): Promise<Page>;
  onNoVideo?: OnNoVideo;
  capture?: InspectContext['capture'];
}

/** Undefined if it is a page. Any URL may be a video, so the server is asked before a browser is started. */
export async function surveyUrl({
  session,
  url,
  transfer,
  reader,
}: Pick<Inspection, 'session' | 'url' | 'transfer' | 'reader'>): Promise<Survey | undefined> {
  const request = { url: url.replace(/#.*/, ''), headers: {} };
  if (!looksLikeMedia(url) && session.jar.isAttached) return undefined;
  prepareForUrl(session, request);
  if (looksLikeMedia(url)) return inspectUrl(request, reader);
  const restoreCookies = session.jar.checkpoint();
  const sniffer = session.reader('recon', { ...transfer, lane: 'direct', retries: 0, stallMs: 3000 });
  const survey = await inspectUrl(request, sniffer).catch((error) => {
    throwIfBug(error);
    // A browser may be let in where we were not, but it cannot mend DRM or a server that is not there.
    const isFinal = error.code === 'drm' || error.cause === FEED || (isUnreachable(error) && !session.setup.proxy);
    if (!(error instanceof ReeltakeError) || isFinal) throw error;
    return undefined;
  });
  if (!survey) restoreCookies();
  return survey;
}

/** A browser saves a file that it cannot show, and shows a playlist as text. */
async function provedNoPage(page: Page, error: ReeltakeError): Promise<boolean> {
  if (isNetFailure(error, 'download', 'aborted')) return true;
  if (error.code !== 'no-video') return false;
  const contentType = page.evaluate(() => document.contentType);
  return !/html/.test((await within(1000, contentType)) ?? 'html');
}

/** What recon needs of a session. */
export function pageContext(session: VideoSession, reader: Reader): InspectContext {
  const { transport, lanes, jar } = session;
  return {
    reader,
    transport,
    log: (line) => session.log('recon', line),
    onTraffic: () => jar.expire(),
    // Behind a proxy, the address that the browser reports is the proxy's.
    onAddress: (host, address) => session.setup.proxy || lanes.guard.note(host, address),
  };
}

async function surveyPage(inspection: Inspection): Promise<Survey> {
  const { session, url, hints, transfer, reader, getPage, onNoVideo } = inspection;
  const capture = inspection.capture ?? (transfer.lane === 'player' ? {} : undefined);
  whenIdle(pageRecon);
  const page = await getPage();
  const { inspectPage } = pageRecon();
  session.onWait?.();
  let early = Promise.resolve();
  const onLikely = (rendition: Rendition, hasPlayed: boolean): void => {
    if (hasPlayed) early = early.then(() => startEarly(session, rendition, reader));
    else warmFor(session, rendition);
    // It is awaited once recon has ended.
    early.catch(ignore('starting a download early'));
  };
  const isFar =
    session.lanes.headStart.isOn && !session.isWatched
      ? (at: string) => Boolean(session.lanes.latencyMs(at))
      : undefined;
  try {
    const hooks = { onAwaited: isFar && warmerFor(session), onLikely, isFar };
    const survey = await inspectPage(page, url, hints, { ...pageContext(session, reader), capture, ...hooks });
    await early;
    return survey;
  } catch (error) {
    if (!(error instanceof ReeltakeError) || isBug(error)) throw error;
    const survey = (await provedNoPage(page, error)) && (await inspectUrl({ url, headers: {} }, reader));
    if (survey) return survey;
    const path = error.code === 'no-video' && (await onNoVideo?.(page));
    throw path ? new ReeltakeError('no-video', `${error.message} A screenshot is at ${path}.`, error) : error;
  } finally {
    session.jar.expire();
  }
}

async function runInspection(inspection: Inspection): Promise<Survey> {
  const { session, reader, hints, transfer } = inspection;
  const direct = await surveyUrl(inspection);
  session.log('recon', direct ? 'no browser is needed: the URL is the video itself' : 'opening the URL as a page');
  const found = direct ?? (await surveyPage(inspection));
  await startEarly(session, found.best, reader);
  return readyToSave(session, found, { hints, transfer });
}

export async function readyToSave(session: VideoSession, found: Survey, settings: ReconSettings): Promise<Survey> {
  const survey = await measureStreams(found, session.reader('recon', settings.transfer), session.transport.date);
  session.surveyedWith.set(survey, settings);
  return survey;
}

/** Surveys a page, or a URL that is itself a file or a manifest. */
export async function inspectIn(
  session: VideoSession,
  url: string,
  { hints, transfer }: ReconSettings,
  onNoVideo?: OnNoVideo,
): Promise<Survey> {
  const reader = session.reader('recon', transfer);
  const getPage = (): Promise<Page> => session.openPage();
  session.page = undefined;
  const survey = await runInspection({ session, url, hints, transfer, reader, getPage, onNoVideo });
  await session.plugin.onSurvey?.({ survey, page: session.page, reader, isRenewal: false });
  return survey;
}

/** Surveys the same URL again, on a page of its own that stays open for `use`. */
export async function revisit<Result>(
  session: VideoSession,
  old: Survey,
  { transfer, capture }: Pick<Inspection, 'transfer' | 'capture'>,
  use: (survey: Survey) => Result | Promise<Result>,
): Promise<Result> {
  const settings = session.surveyedWith.get(old) ?? { hints: {}, transfer };
  const reader = session.reader('recon', settings.transfer);
  let page: Page | undefined;
  const getPage = async (): Promise<Page> => {
    page = await (await session.context()).newPage();
    return page;
  };
  try {
    const survey = await runInspection({ ...settings, session, url: old.url, reader, getPage, capture });
    await session.plugin.onSurvey?.({ survey, page, reader, isRenewal: true });
    return await use(survey);
  } finally {
    await page?.close().catch(ignore('closing the page'));
  }
}
