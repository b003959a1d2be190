import { errorsPage } from './errors';
import { flagsPage } from './flags';
import { optionsPage } from './options';

/** The pages of the manual that are made from the source, by path. */
export const generatedPages = (): Record<string, string> => ({
  'docs/reference/flags.md': flagsPage(),
  'docs/reference/options.md': optionsPage(),
  'docs/reference/errors.md': errorsPage(),
});
