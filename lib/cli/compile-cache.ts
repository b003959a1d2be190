import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { constants, Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { packageRoot } from '../base/package-root';

/** Beside our own code, so that nobody can write it who could not change that too. */
const FOLDER = join(packageRoot, 'node_modules/.cache/reeltake');
const LARGE_CHARACTERS = 500_000;

type Compile = (this: NodeJS.Module, code: string, file: string, ...rest: unknown[]) => unknown;

/** V8 does not check what it is given, so the last four bytes are a checksum. */
function readCache(path: string): Buffer | undefined {
  try {
    const bytes = readFileSync(path);
    return crc32(bytes.subarray(0, -4)) === bytes.readUInt32BE(bytes.length - 4) ? bytes.subarray(0, -4) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(path: string, script: Script): void {
  try {
    mkdirSync(FOLDER, { recursive: true });
    const [bytes, sum] = [script.createCachedData(), Buffer.alloc(4)];
    sum.writeUInt32BE(crc32(bytes));
    writeFileSync(`${path}.${process.pid}`, Buffer.concat([bytes, sum]));
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // An install may be read-only, and is then only slower.
  }
}

/** Compiling Playwright's bundles is half of loading them, so the result is kept for later runs. */
export function cacheLargeModules(): void {
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const usual = prototype._compile;
  prototype._compile = function (code, file, ...rest) {
    if (code.length < LARGE_CHARACTERS || !file.includes('playwright-core'))
      return usual.call(this, code, file, ...rest);
    const path = join(
      FOLDER,
      createHash('sha1').update(`${process.version} ${process.arch}`).update(code, 'latin1').digest('hex'),
    );
    const cachedData = readCache(path);
    const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER;
    const script = new Script(Module.wrap(code), { filename: file, cachedData, importModuleDynamically });
    // By the end of a run it also holds the functions that the run has called.
    if (!cachedData || script.cachedDataRejected) process.once('exit', () => writeCache(path, script));
    return script.runInThisContext().call(this.exports, this.exports, createRequire(file), this, file, dirname(file));
  };
}
