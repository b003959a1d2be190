import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { firstLine } from '../../base/errors';
import { badFile, readUserBytes } from '../../base/text/user-file';
import { playwrightCompiler } from '../../web/browser/playwright-internals';
import { checkRecipe } from '../options';
import type { Recipe } from '../recon/hints';
import { guarded } from './run';

type Loaded = { default?: { default?: unknown } };

/** Our build is CommonJS, where TypeScript would turn `import()` into `require`. */
const importNatively = new Function('url', 'return import(url)') as (url: string) => Promise<Loaded>;

function installedTsx(): typeof import('tsx/cjs/api') | undefined {
  try {
    return require('tsx/cjs/api');
  } catch {
    return undefined;
  }
}

/** tsx takes 12 MB and so is optional. Without it, the compiler of Playwright's test runner does the work. */
async function importFile(path: string): Promise<Loaded> {
  if (/\.[cm]js$/.test(path)) return importNatively(pathToFileURL(path).href);
  const tsx = installedTsx();
  if (tsx) return { default: tsx.require(path, __filename) };
  const [compile, usual] = [playwrightCompiler(), { ...require.extensions }];
  for (const extension of ['.js', '.ts', '.mts', '.cts'])
    require.extensions[extension] = (module, file) =>
      file !== path && file.includes('node_modules')
        ? usual['.js']?.(module, file)
        : Reflect.get(module, '_compile').call(module, compile(readFileSync(file, 'utf8'), file), file, 'commonjs');
  try {
    return { default: require(path) };
  } finally {
    Object.assign(require.extensions, usual);
  }
}

/** Runs a file of JavaScript or TypeScript, and gives the recipe or recipes of its default export. */
export async function loadRecipes(path: string, signal?: AbortSignal): Promise<Recipe[]> {
  const role = { what: 'recipe', path };
  readUserBytes(role);
  const loaded = await guarded(path, 'loading', () => importFile(resolve(path)), { signal });
  // A file that is compiled to CommonJS has its own default among its exports.
  const exported = loaded.default?.default ?? loaded.default;
  try {
    const recipes = [exported].flat().map(checkRecipe);
    if (recipes.length) return recipes;
    throw new Error('It exports an empty list.');
  } catch (error) {
    throw badFile(role, `its default export is not a recipe. ${firstLine(error)}`);
  }
}
