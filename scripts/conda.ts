import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../lib/base/package-root';
import { findProgram, isProgram, runProgram } from '../lib/base/programs';
import { isInstallAllowed } from '../lib/web/browser/install/ensure';

const prefixOf = (tool: string): string => join(packageRoot, '.tools', tool);

/** From `PATH`, or else from what `condaInstall` has put in `.tools/`. */
export function locate(program: string, tool: string = program): string | undefined {
  const inPrefix = [join(prefixOf(tool), 'bin', program), join(prefixOf(tool), 'Library', 'bin', `${program}.exe`)];
  return findProgram(program) ?? inPrefix.find(isProgram);
}

/** Installs a package of conda-forge in `.tools/`. Resolves to the reason that it could not, if any. */
export async function condaInstall(tool: string, build = ''): Promise<string | undefined> {
  let last = 'micromamba failed';
  const onLine = (line: string): void => {
    last = line || last;
  };
  const args = ['create', '-y', '-p', prefixOf(tool), '--override-channels', '-c', 'conda-forge', tool + build];
  if (await runProgram('micromamba', args, { onLine })) return undefined;
  rmSync(prefixOf(tool), { recursive: true, force: true });
  return last;
}

/** Undefined where the program is absent and may not be installed. */
export async function ensureCondaProgram(program: string): Promise<string | undefined> {
  if (locate(program) || !findProgram('micromamba') || !isInstallAllowed()) return locate(program);
  const problem = await condaInstall(program);
  if (problem) throw new Error(`${program} could not be installed: ${problem}`);
  return locate(program);
}
