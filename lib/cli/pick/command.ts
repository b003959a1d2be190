import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { within } from '../../base/clock';
import { ReeltakeError } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { DOWNLOAD_RULES, prepareFolder } from '../../video/download';
import { readyToSave } from '../../video/inspect';
import { checkOptions } from '../../video/options';
import type { Step } from '../../video/pick/steps';
import { recipeOf, routesFor, watchSteps } from '../../video/pick/steps';
import type { Played } from '../../video/pick/watch';
import { watchWindow } from '../../video/pick/watch';
import { takeVideo } from '../../video/playlist/take';
import { type VideoSession, withVideoSession } from '../../video/session';
import type { Settings } from '../../video/settings';
import { settingsOf } from '../../video/settings';
import type { StorageState } from '../../web/browser/login/storage-state';
import { writeStorageState } from '../../web/browser/login/storage-state';
import { takingFor } from '../download';
import type { BatchFlags } from '../flags/batch-flags';
import { EXIT } from '../output';
import type { Run } from '../run';
import { Answers, tell } from './answers';
import { Menu } from './menu';
import type { Shown } from './offer';
import { offerRecipe } from './offer';

const OTHER_JOBS = {
  batchFile: '-a',
  demo: '--demo',
  playlist: '--yes-playlist',
  playlistItems: '-I',
  flatPlaylist: '--flat-playlist',
  video: '--video',
  waitForVideo: '--wait-for-video',
};

function checkFlags(urls: string[], { flags }: Run<BatchFlags>): void {
  const other = Object.entries(OTHER_JOBS).find(([name]) => flags[name as keyof typeof OTHER_JOBS])?.[1];
  if (urls.length !== 1 || other)
    throw new ReeltakeError(
      'bad-input',
      `--pick opens one page, and saves what you play there. ${other ? `Leave out ${other}` : 'Pass one address'}.`,
    );
  if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY)
    throw new ReeltakeError(
      'no-browser',
      '--pick opens a window, and there is no display. Run it on a desktop, and bring its recipe here.',
    );
}

/** Lists what plays until the person chooses. They may still choose once the window is closed. */
async function choose(
  session: VideoSession,
  url: string,
  settings: Settings,
  answers: Answers,
  onPlayed: () => Promise<void>,
): Promise<Played> {
  const menu = new Menu(tell);
  let chosen: Played | undefined;
  const takeAnswer = (): boolean => {
    chosen = answers.lines.length ? menu.choose(answers.lines[0] ?? '') : undefined;
    // A pipe's answer may come before its video has played.
    const isEarly =
      !answers.isTyped &&
      session.page?.isClosed() === false &&
      (answers.lines[0] ? /^\d+$/.test(answers.lines[0]) : !menu.all.some(({ role }) => role === 'own'));
    if ((chosen || !isEarly) && answers.lines.shift() !== undefined && !chosen) tell(menu.question);
    return Boolean(chosen);
  };
  tell('In the window, log in if you must, and play the video. Then come back here.');
  await watchWindow(session, url, settings, {
    isDone: () => takeAnswer() || (answers.hasEnded && !answers.lines.length && menu.all.length > 0),
    onPlayed: (played) => onPlayed().then(() => menu.note(played)),
  });
  if (!menu.all.length)
    throw new ReeltakeError(
      'no-video',
      'The window was closed before any video played. Run it again, and play the video.',
    );
  if (!chosen && session.page?.isClosed()) tell(`The window is closed. ${menu.question}`);
  while (!chosen && (answers.lines.length || !answers.hasEnded)) await answers.ready().then(takeAnswer);
  if (chosen) return chosen;
  throw new ReeltakeError('bad-input', 'The input ended before a video was chosen. Run --pick in a terminal.');
}

/** Opens a window, saves the video that the person plays there, and offers a recipe. */
export async function pickCommand(urls: string[], run: Run<BatchFlags>): Promise<number> {
  checkFlags(urls, run);
  const { options, output } = run;
  const { storageState: loginPath, cookiesFromBrowser } = options;
  const [answers, settings] = [new Answers(options.signal), settingsOf(checkOptions(options, DOWNLOAD_RULES))];
  const visit = { ...options, headed: true, storageState: loginPath && existsSync(loginPath) ? loginPath : undefined };
  prepareFolder(settings.output);
  const shown = await withVideoSession(
    urls[0] ?? '',
    visit,
    { device: { viewport: null } },
    async (session, url): Promise<Shown | undefined> => {
      const context = await session.context();
      const steps = await watchSteps(context);
      let state: StorageState | undefined;
      // Quitting the browser takes the login with it, so it is kept as soon as it has let a video play.
      const keepLogin = async (): Promise<void> => {
        session.jar.expire();
        await session.jar.all();
        state = cookiesFromBrowser
          ? undefined
          : ((await within(10_000, context.storageState({ indexedDB: true }))) ?? state);
        if (!state || !loginPath) return;
        makeFolder(dirname(resolve(loginPath)));
        writeStorageState(loginPath, state);
      };
      const { survey: found, src } = await choose(session, url, settings, answers, keepLogin);
      if (found instanceof Error) throw found;
      const playedAt = steps.findIndex(({ action, value }: Step) => action === 'played' && value === src);
      const routes = routesFor(url, found.url, playedAt < 0 ? steps : steps.slice(0, playedAt));
      // An address that expires is looked up again by the same steps.
      const own = routes
        .filter((route) => route.url === found.url)
        .slice(-1)
        .map((route) => recipeOf(route));
      const survey = await readyToSave(session, found, { ...settings, hints: { ...settings.hints, recipes: own } });
      const result = await takeVideo(session, survey, settings, takingFor(run, false));
      output.result(result);
      await keepLogin();
      return result.ok ? { routes, survey, player: steps[playedAt], state } : undefined;
    },
  );
  if (!shown) return EXIT.failed;
  // The video is saved, so Ctrl-C only declines the recipe.
  await offerRecipe(shown, answers, run).catch((error) => options.signal.aborted || Promise.reject(error));
  return EXIT.done;
}
