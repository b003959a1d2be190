// Plain Playwright, with a real mouse and screenshots. It shares no code with the check.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type Browser, devices, type Page } from '@playwright/test';
import type { Site } from '../../mock-site/site';
import { FILMS } from './films';
import type { Player } from './players';

const VIDEO = '#stage video';
const WAIT_MS = 8000;

/** By device, screenshots of the playing film as 8 by 4 colours. */
export type Shots = Record<string, number[][]>;

class Fault extends Error {}

async function ffmpeg(args: string, input?: Buffer): Promise<{ stdout: Buffer; stderr: Buffer }> {
  const running = promisify(execFile)('ffmpeg', args.split(' '), {
    encoding: 'buffer',
    env: { PATH: process.env.PATH },
  });
  running.child.stdin?.end(input);
  return running;
}

/** Waits until `condition`, in which `video` is the player, holds in the page. */
const holds = (page: Page, condition: string, timeout = WAIT_MS): Promise<boolean> =>
  page
    .waitForFunction(`(video => video && (${condition}))(document.querySelector('${VIDEO}'))`, undefined, {
      timeout,
      polling: 50,
    })
    .then(
      () => true,
      () => false,
    );

async function clickOn(page: Page, selector: string): Promise<void> {
  const box = await page
    .locator(selector)
    .first()
    .boundingBox({ timeout: 500 })
    .catch(() => null);
  if (box) await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
}

/** A video that plays by itself must stop on a click, and any other must start. */
async function operate(page: Page, player: Player, isDesktop: boolean): Promise<void> {
  if (player.attributes?.includes('autoplay')) {
    if (!(await holds(page, 'video.currentTime > 0.1'))) throw new Fault('does not start');
    if (!isDesktop) return;
    // On a busy machine the film may have ended by now, or miss a click.
    for (let clicks = 0; clicks < 2; clicks++) {
      await page.locator(VIDEO).evaluate((one: HTMLVideoElement) => Object.assign(one, { currentTime: 0 }).play());
      await clickOn(page, VIDEO);
      if (await holds(page, 'video.paused && !video.ended', 2000)) return;
    }
    throw new Fault('cannot be paused');
  }
  for (const target of [player.button ?? VIDEO, VIDEO]) {
    await clickOn(page, target);
    if (await holds(page, '!video.paused', 2000)) break;
  }
  const waitMs = (await holds(page, '!video.paused', 100)) ? WAIT_MS : 1000;
  if (!(await holds(page, 'video.currentTime > 0.1', waitMs))) throw new Fault('does not start');
}

/** Of the picture's upper part, where no player draws its controls. */
async function shotAt(page: Page, seconds: number): Promise<number[]> {
  const video = page.locator(VIDEO);
  await video.evaluate((one: HTMLVideoElement, at) => {
    one.pause();
    one.currentTime = at;
  }, seconds);
  if (!(await holds(page, '!video.seeking && video.readyState > 1'))) throw new Fault(`shows nothing at ${seconds} s`);
  const box = await video.boundingBox();
  const png = box && (await page.screenshot({ clip: { ...box, height: 0.6 * box.height } }).catch(() => null));
  if (!png) throw new Fault('is not on the screen');
  return [...(await ffmpeg('-i - -vf scale=8:4:flags=area -f rawvideo -pix_fmt rgb24 -', png)).stdout];
}

const gapsOf = (a: number[] = [], b: number[] = []): number[] =>
  a.map((level, index) => Math.abs(level - (b[index] ?? 0))).sort((x, y) => x - y);

async function watchTheRest(page: Page, source: string): Promise<void> {
  await page.locator(VIDEO).evaluate((one: HTMLVideoElement) => {
    // A player may rewind once it has ended.
    one.parentNode?.addEventListener(
      'timeupdate',
      () => one.currentTime > 7.8 && one.setAttribute('watched', ''),
      true,
    );
    one.playbackRate = 4;
    one.play().catch(() => {});
  });
  if (!(await holds(page, "video.hasAttribute('watched') && !video.error")))
    throw new Fault('does not play to its end');
  const level = /mean_volume: (\S+)/.exec(
    String((await ffmpeg(`-i ${source} -t 2 -af volumedetect -f null -`)).stderr),
  );
  if (!(Number(level?.[1]) > -60)) throw new Fault('has no sound');
  const lacks = await page.evaluate(async () => {
    const poster = Object.assign(new Image(), { src: '/poster.jpg' });
    if (
      !(await poster.decode().then(
        () => true,
        () => false,
      ))
    )
      return 'poster';
    if (!(await (await fetch('/en.vtt')).text()).includes('-->')) return 'captions';
    return document.querySelector<HTMLVideoElement>('#second')?.error ? 'second video' : undefined;
  });
  if (lacks) throw new Fault(`has lost its ${lacks}`);
}

/** What a viewer finds wrong, if anything. `known` is what the first release showed. */
export async function judge(
  browser: Browser,
  site: Site,
  player: Player,
  known?: Shots,
): Promise<{ fault?: string; shots: Shots }> {
  const shots: Shots = {};
  for (const name of ['Desktop Chrome', 'Pixel 7']) {
    const page = await browser.newPage({ ...devices[name], deviceScaleFactor: 1 });
    try {
      await page.goto(site.url(), { waitUntil: 'networkidle' });
      await page.evaluate(() =>
        scrollBy(0, (document.querySelector('#frame')?.getBoundingClientRect().top ?? 0) - 100),
      );
      await operate(page, player, name !== 'Pixel 7');
      const own = [await shotAt(page, 1), await shotAt(page, 5)];
      shots[name] = own;
      if ((gapsOf(own[0], own[1]).at(-4) ?? 0) < 8) throw new Fault('shows no motion');
      if (known && own.some((shot, index) => (gapsOf(shot, known[name]?.[index])[64] ?? 0) > 40))
        throw new Fault('shows something else');
      if (name !== 'Pixel 7') await watchTheRest(page, site.url(`/media/${FILMS[player.protocol]}`));
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return { fault: `on ${name} it ${error.message}`, shots };
    } finally {
      await page.close();
    }
  }
  return { shots };
}
