import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../../base/folders';
import { expandPath } from '../../base/text/expand-path';
import { shellWord } from '../../base/text/printable';
import { recipeText, variableOf } from '../../video/pick/recipe-text';
import type { Route, Step } from '../../video/pick/steps';
import { findRoute } from '../../video/pick/trial';
import { numberedPaths, safeName } from '../../video/save/names/name';
import { publishBytes } from '../../video/save/names/publish';
import type { Survey } from '../../video/survey/types';
import { SharedBrowser } from '../../web/browser/launch';
import type { StorageState } from '../../web/browser/login/storage-state';
import { writeStorageState } from '../../web/browser/login/storage-state';
import type { Run } from '../run';
import { type Answers, tell } from './answers';

export interface Shown {
  routes: Route[];
  survey: Survey;
  player?: Step;
  /** The login, unless it may not be written. */
  state?: StorageState;
}

/** A name that no file has, since the file may be another site's login. */
function freePath(path: string): string {
  for (const name of numberedPaths(path)) if (!existsSync(name)) return name;
  return path;
}

/** Asks whether to write a recipe, tries it with no window, and says how to use it. */
export async function offerRecipe(
  { routes, survey, player, state }: Shown,
  answers: Answers,
  { options }: Run,
): Promise<void> {
  const stem = safeName(new URL(routes[0]?.url ?? survey.url).hostname.replace(/^www\./, ''));
  const usual = freePath(`${stem}-recipe.mjs`);
  const answer = await answers.ask(
    `Write a recipe that repeats your steps with no window? Press Enter for ${usual}, or type another file's name, or "no".`,
  );
  if (answer === undefined || /^no?$/i.test(answer)) return;
  const named = /^(y|yes|)$/i.test(answer)
    ? usual
    : expandPath(/\.[cm]?[jt]s$/.test(answer) ? answer : `${answer}.mjs`);
  let { storageState } = options;
  if (!storageState && state && (state.cookies.length || state.origins.length)) {
    makeFolder(dirname(named));
    storageState = freePath(join(dirname(named), `${stem}-login.json`));
    writeStorageState(storageState, state);
    tell(`Saved the login to ${storageState}, which only you can read. Keep it out of git.`);
  }
  tell('Trying it with no window.');
  const sharedBrowser = new SharedBrowser({ ...options, headed: false }, options.onNotice);
  const unattended = {
    ...options,
    sharedBrowser,
    storageState: storageState && existsSync(storageState) ? storageState : undefined,
  };
  const { route, skipped, works } = await findRoute(routes, survey, player, unattended).finally(() =>
    sharedBrowser.close(),
  );
  const path = await publishBytes(recipeText(route, skipped), named);
  const flags = [
    `--recipe ${shellWord(path)}`,
    ...(storageState ? [`--storage-state ${shellWord(storageState)}`] : []),
  ];
  tell(
    works
      ? `Wrote ${path}. It finds the same video.`
      : `Warning: wrote ${path}, but it did not find the same video. Correct its steps before you use it.`,
  );
  for (const step of route.steps.filter((one) => one.secret && !skipped.has(one)))
    tell(`The site asks for "${step.secret}" each time. Set ${variableOf(step)} to it.`);
  tell(`Use it with: reeltake ${flags.join(' ')} URL`);
}
