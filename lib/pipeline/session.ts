import type { BrowserContext, Page } from '@playwright/test';
import { untilAborted } from '../abort';
import { ContextJar } from '../browser/context-jar';
import { systemClock, within } from '../clock';
import { isBug, ReeltakeError, throwIfBug } from '../errors';
import type { Cookie } from '../http/cookie';
import { isUnreachable } from '../http/failures';
import { Reader } from '../http/reader';
import { inspectAddress, looksLikeMedia } from '../recon/direct';
import { inspectPage, pausePlayers } from '../recon/inspect';
import type { Survey } from '../survey/types';
import { type LaneAccess, Lanes, type StageName } from './lanes';
import { measureStreams } from './measure';
import type { InspectOptions, TransferOptions } from './options';
import type { Tape } from './tape';

export interface SessionSetup extends LaneAccess {
  /** Called only when a browser is needed, and again if it has crashed. */
  getContext(): Promise<BrowserContext>;
  /** A test's own page. Without one, each survey opens its own. */
  page?: Page;
  cookies?: Cookie[];
  signal: AbortSignal;
  tape?: Tape;
}

/** One visitor: a browser context and the two lanes, sharing cookies and a route. */
export class Session {
  readonly lanes: Lanes;
  readonly signal: AbortSignal;
  readonly tape?: Tape;
  /** The page of the latest survey, if it needed one. */
  page?: Page;
  private readonly setup: SessionSetup;
  private readonly jar: ContextJar;
  private readonly surveyedWith = new WeakMap<Survey, InspectOptions>();

  constructor(setup: SessionSetup) {
    this.setup = setup;
    this.signal = setup.signal;
    this.tape = setup.tape;
    this.jar = new ContextJar(setup.cookies, setup.page?.context());
    this.lanes = new Lanes(setup, this.jar, () => this.context(), setup.tape);
  }

  async context(): Promise<BrowserContext> {
    const context = await untilAborted(this.setup.getContext(), this.signal);
    await this.jar.attach(context);
    return context;
  }

  reader(stage: StageName, options: TransferOptions, signal: AbortSignal = this.signal): Reader {
    const { retries = 5, retryDelayMs = 2000, stallMs = 8000, lane } = options;
    const isReplay = Boolean(this.tape?.respond);
    const policy = { retries, retryDelayMs: isReplay ? 0 : retryDelayMs, stallMs, isReplay, clock: systemClock };
    return new Reader(this.lanes.fetchFor(stage, lane), policy, signal, this.tape?.witness);
  }

  /** Surveys a page, or an address that is itself a file or a manifest. */
  async inspect(url: string, options: InspectOptions): Promise<Survey> {
    const reader = this.reader('recon', options);
    this.page = undefined;
    const survey = await this.survey(url, options, reader, async () => {
      this.page = this.setup.page ?? (await (await this.context()).newPage());
      return this.page;
    });
    this.surveyedWith.set(survey, options);
    await this.tape?.noteSurvey?.(survey, this.page, reader);
    return survey;
  }

  /** Surveys the same address again for fresh tokens, on a page of its own. */
  async reinspect(survey: Survey, transfer: TransferOptions): Promise<Survey> {
    const options = { ...(this.surveyedWith.get(survey) ?? transfer), onNoVideo: undefined };
    let page: Page | undefined;
    const newPage = async (): Promise<Page> => {
      page = await (await this.context()).newPage();
      return page;
    };
    try {
      const fresh = await this.survey(survey.url, options, this.reader('recon', options), newPage);
      this.surveyedWith.set(fresh, options);
      return fresh;
    } finally {
      await page?.close().catch(() => {});
    }
  }

  async pause(): Promise<void> {
    const pages = this.page?.context().pages() ?? [];
    const openers = await Promise.all(pages.map((page) => within(500, page.opener())));
    await Promise.all(pages.filter((page, index) => [page, openers[index]].includes(this.page)).map(pausePlayers));
  }

  private async survey(
    url: string,
    options: InspectOptions,
    reader: Reader,
    getPage: () => Promise<Page>,
  ): Promise<Survey> {
    const survey =
      (await this.surveyAddress(url, options)) ?? (await this.surveyPage(await getPage(), url, options, reader));
    return measureStreams(survey, reader, () => this.tape?.now() ?? Date.now());
  }

  /** Undefined if it is a page. Anything may be a video, so the server is asked before a browser is started for it. */
  private async surveyAddress(url: string, options: InspectOptions): Promise<Survey | undefined> {
    const request = { url: url.replace(/#.*/, ''), headers: {} };
    if (looksLikeMedia(url)) return inspectAddress(request, this.reader('recon', options));
    if (this.setup.page || this.tape || this.jar.isAttached) return undefined;
    const restoreCookies = this.jar.checkpoint();
    const reader = this.reader('recon', { ...options, lane: 'direct', retries: 0, stallMs: 3000 });
    const survey = await inspectAddress(request, reader).catch((error) => {
      throwIfBug(error);
      // A browser may be let in where we were not, but it cannot mend these.
      if (!(error instanceof ReeltakeError) || error.code === 'drm' || (isUnreachable(error) && !this.setup.proxy))
        throw error;
      return undefined;
    });
    if (!survey) restoreCookies();
    return survey;
  }

  private async surveyPage(page: Page, url: string, options: InspectOptions, reader: Reader): Promise<Survey> {
    const { tape, lanes, jar } = this;
    try {
      return await inspectPage(page, url, options, {
        reader,
        onTraffic: () => jar.expire(),
        // Behind a proxy, the address that the browser reports is the proxy's.
        onAddress: (host, address) => this.setup.proxy || lanes.guard.note(host, address),
        missAfter: tape?.missAfter?.bind(tape),
      });
    } catch (error) {
      if (!(error instanceof ReeltakeError) || isBug(error)) throw error;
      // A browser saves a file that it cannot show, and shows a playlist as text.
      const isShownAsText =
        error.code === 'no-video' &&
        !/html/.test(
          (await within(
            1000,
            page.evaluate(() => document.contentType),
          )) ?? 'html',
        );
      const isNoPage = isShownAsText || /Download is starting|ERR_ABORTED/.test(error.message);
      const survey = isNoPage && (await inspectAddress({ url, headers: {} }, reader));
      if (survey) return survey;
      const picture = error.code === 'no-video' && (await options.onNoVideo?.(page));
      throw picture ? new ReeltakeError('no-video', `${error.message} A screenshot is at ${picture}.`, error) : error;
    } finally {
      jar.expire();
    }
  }
}
