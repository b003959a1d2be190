import crypto from 'node:crypto';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { join, sep } from 'node:path';
import { Draws, keep } from './draws';

/** Playwright's ids, a socket's masks and our own draws never reach a request as a value. */
const OF_TOOLS = /node_modules[\\/](playwright(-core)?|ws|undici)[\\/]|^node:/;
const OWN_FOLDER = join(__dirname, '..', '..') + sep;

export const processDraws: Draws = new Draws();
let isObserving = false;

function isCalledByTest(wrapper: (...args: unknown[]) => unknown): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = { stack: '' };
  // Only the caller's file is wanted, and formatting a stack through source maps is slow.
  Object.assign(Error, {
    stackTraceLimit: 1,
    prepareStackTrace: (_: unknown, [site]: NodeJS.CallSite[]) => site?.getFileName() ?? '',
  });
  Error.captureStackTrace(holder, wrapper);
  const file = holder.stack;
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return !OF_TOOLS.test(file) && !file.startsWith(OWN_FOLDER);
}

function noteDrawn(result: unknown): void {
  if (typeof result === 'string' || typeof result === 'number') keep(processDraws.texts, String(result));
  else if (ArrayBuffer.isView(result))
    keep(
      processDraws.bytes,
      Buffer.from(new Uint8Array(result.buffer, result.byteOffset, Math.min(result.byteLength, 65_536))),
    );
}

/** Returns the original and its wrapper. */
function wrapCrypto(owner: object, name: string): [unknown, unknown] {
  const original = Reflect.get(owner, name);
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (!isCalledByTest(wrapper)) return original.apply(this, args);
    const done = args.at(-1);
    if (typeof done === 'function')
      args[args.length - 1] = (error: unknown, result: unknown): unknown => {
        noteDrawn(result);
        return done(error, result);
      };
    const result = original.apply(this, args);
    noteDrawn(result);
    return result;
  }
  Object.defineProperty(owner, name, { value: wrapper, configurable: true, writable: true });
  return [original, wrapper];
}

/** Notes what this process draws from now on. The values themselves are unchanged, and nothing is seeded. */
export function observeProcess(): void {
  if (isObserving) return;
  isObserving = true;
  const [random, now] = [Math.random, Date.now];
  Math.random = () => {
    const fraction = random();
    // Playwright draws thousands to sort a source map, which would push the test's own out.
    if (isCalledByTest(Math.random)) keep(processDraws.fractions, fraction);
    return fraction;
  };
  Date.now = () => {
    const time = now();
    if (time !== processDraws.times.at(-1) && isCalledByTest(Date.now)) keep(processDraws.times, time);
    return time;
  };
  const wrappers = new Map([
    ...['randomBytes', 'randomFill', 'randomFillSync', 'randomInt', 'randomUUID'].map((name) =>
      wrapCrypto(crypto, name),
    ),
    ...['getRandomValues', 'randomUUID'].map((name) => wrapCrypto(Object.getPrototypeOf(crypto.webcrypto), name)),
  ]);
  syncBuiltinESMExports();
  // The package uuid takes its own reference when it is loaded, which may have been before now.
  // Under the loader of an ES module spec, our own `require` has no cache.
  for (const [path, loaded] of Object.entries(createRequire(__filename).cache)) {
    const holder = /[\\/]uuid[\\/].*native\.js$/.test(path) && loaded?.exports.default;
    if (holder && wrappers.has(holder.randomUUID)) holder.randomUUID = wrappers.get(holder.randomUUID);
  }
}
