import { randomUUID } from 'node:crypto';
import type { BrowserContext, Frame, FrameLocator, Locator, Page } from '@playwright/test';
import { throwIfBug } from '../../base/errors';
import type { Recipe } from '../recon/hints';
import type { PageStep, Target } from './in-page';
import { reportSteps } from './in-page';

export interface Step extends PageStep {
  /** The page's URL at the time. */
  url: string;
  /** The selectors of the frames around it, from the outermost. */
  frames: string[];
}

/** A way to the video: a page to open, and what to do there. */
export interface Route {
  url: string;
  steps: Step[];
  /** The player to take the source from, where recon would choose another. */
  player?: Step;
}

async function selectorsAround(frame: Frame): Promise<string[]> {
  const parent = frame.parentFrame();
  if (!parent) return [];
  const own = await (await frame.frameElement()).evaluate((node) => {
    const { id, localName } = node as Element;
    return /^[a-z][a-z_-]*$/i.test(id)
      ? `#${id}`
      : `${localName} >> nth=${[...document.querySelectorAll(localName)].indexOf(node as Element)}`;
  });
  return [...(await selectorsAround(parent)), own];
}

const isSamePlace = (a: Step, b: Step): boolean =>
  a.url === b.url && JSON.stringify(a.target) === JSON.stringify(b.target);

/** Gives a list that gains each thing that a person does in the context. */
export async function watchSteps(context: BrowserContext): Promise<Step[]> {
  const [binding, steps] = [`__reeltake${randomUUID().slice(0, 8)}`, [] as Step[]];
  await context.exposeBinding(binding, async ({ page, frame }, seen: PageStep) => {
    if (!isWellFormed(seen)) return;
    const [step, last] = [{ ...seen, url: page.url(), frames: [] as string[] }, steps.at(-1)];
    // Each key gives the field's whole text.
    if (last?.action === 'fill' && step.action === 'fill' && isSamePlace(last, step)) steps.pop();
    steps.push(step);
    step.frames = (await selectorsAround(frame).catch(throwIfBug)) ?? [];
  });
  await context.addInitScript(reportSteps, binding);
  return steps;
}

/** A page can call the binding too, and these names are written into a recipe as code. */
const isWellFormed = (step: PageStep | undefined): boolean =>
  ['click', 'fill', 'press', 'selectOption', 'played'].includes(step?.action ?? '') &&
  ['locator', 'getByTestId', 'getByPlaceholder', 'getByText', 'getByRole'].includes(step?.target?.by ?? '') &&
  [step?.target.text, step?.value ?? '', step?.href ?? '', step?.secret ?? ''].every(
    (text) => typeof text === 'string',
  );

const pageOf = (url = ''): string => url.replace(/#(?![/!]).*/, '');

/** Leaves out the login: its forms, its fields and what sent them, the links to its pages, and other sites' pages. */
function withoutLogin({ url, steps }: Route): Step[] {
  const loginPages = new Set(
    steps.flatMap((step) => (step.secret && pageOf(step.url) !== pageOf(url) ? URL.parse(step.url)?.pathname : [])),
  );
  return steps.filter((step, index) => {
    const before = steps[index - 1];
    const sendsSecret =
      step.action !== 'fill' && before?.secret && before.url === step.url && !step.isOfLogin && !before.isOfLogin;
    const isElsewhere = URL.parse(step.url)?.origin !== URL.parse(url)?.origin;
    return !(
      step.secret ||
      step.isOfLogin ||
      sendsSecret ||
      isElsewhere ||
      (step.href && loginPages.has(URL.parse(step.href)?.pathname))
    );
  });
}

/** The ways to try, best first. `videoUrl` is the page on which the video played, and `done` what led there from `typed`. */
export function routesFor(typed: string, videoUrl: string, done: Step[]): Route[] {
  const all = done.filter(({ action }) => action !== 'played');
  // Links to the video's page are browsing, which no other page needs.
  const arrival =
    pageOf(typed) === pageOf(videoUrl)
      ? -1
      : all.findLastIndex(({ href, url }) => pageOf(href) === pageOf(videoUrl) && pageOf(url) !== pageOf(videoUrl));
  const own = {
    url: videoUrl,
    steps: arrival < 0 ? all.filter(({ url }) => pageOf(url) === pageOf(videoUrl)) : all.slice(arrival + 1),
  };
  const whole =
    arrival >= 0
      ? [own]
      : pageOf(typed) === pageOf(videoUrl)
        ? [{ url: typed, steps: all }]
        : [{ url: typed, steps: all }, own];
  const loggedIn = whole.map((route) => ({ ...route, steps: withoutLogin(route) }));
  // A passcode that the site does not remember must be given each time.
  return [...loggedIn, ...whole.filter(({ steps }, index) => steps.length > (loggedIn[index]?.steps.length ?? 0))];
}

export function locatorOf(page: Page, { frames, target }: Pick<Step, 'frames'> & { target: Target }): Locator {
  const root = frames.reduce<Page | FrameLocator>((outer, selector) => outer.frameLocator(selector), page);
  if (target.by === 'getByRole') return root.getByRole(target.text, { name: target.name, exact: true });
  return target.by === 'getByText' ? root.getByText(target.text, { exact: true }) : root[target.by](target.text);
}

/** How long an element is waited for before the site is taken to skip that step. */
export const SKIP_AFTER_MS = 3000;

/** A recipe that follows a route. `onSkip` is told of each step whose element did not come. */
export function recipeOf({ steps, player }: Route, onSkip: (step: Step) => void = () => {}): Recipe {
  return {
    name: 'pick',
    match: /./,
    async prepare(page) {
      for (const step of steps) {
        const { action, value = '' } = step;
        const [locator, options] = [locatorOf(page, step), { timeout: SKIP_AFTER_MS }];
        await (action === 'click' || action === 'played'
          ? locator.click(options)
          : locator[action](value, options)
        ).catch(() => onSkip(step));
      }
    },
    sources: player && (async (page) => [{ url: await locatorOf(page, player).evaluate(sourceWhenPlaying) }]),
  };
}

export async function sourceWhenPlaying(video: HTMLMediaElement): Promise<string> {
  await video.play();
  return video.currentSrc;
}
