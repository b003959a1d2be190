import { findProgram, runProgram } from '../../../base/programs';
import type { BrowserName, ProfileChoice } from './find';

/** The system may ask the user to allow the read, and waits for an answer. */
const PROMPT_MS = 120_000;

/** The name under which a browser keeps its key. On Linux, several keep that of the browser they are built on. */
const KEY_NAMES: Partial<Record<BrowserName, { linux: string; darwin: string }>> = {
  brave: { linux: 'Brave', darwin: 'Brave' },
  chrome: { linux: 'Chrome', darwin: 'Chrome' },
  chromium: { linux: 'Chromium', darwin: 'Chromium' },
  edge: { linux: 'Chromium', darwin: 'Microsoft Edge' },
  opera: { linux: 'Chromium', darwin: 'Opera' },
  vivaldi: { linux: 'Chrome', darwin: 'Vivaldi' },
  whale: { linux: 'Whale', darwin: 'Whale' },
};

/** The system's own programs that give a browser's key, likeliest first. */
function commandsFor({ browser, keyring }: ProfileChoice, platform: string): string[][] {
  const { linux = '', darwin = '' } = KEY_NAMES[browser] ?? {};
  if (platform === 'darwin') return [['security', 'find-generic-password', '-w', '-s', `${darwin} Safe Storage`]];
  const gnome = ['secret-tool', 'lookup', 'application', linux.toLowerCase()];
  const kde = ['kwallet-query', '--read-password', `${linux} Safe Storage`, '--folder', `${linux} Keys`, 'kdewallet'];
  if (keyring) return keyring === 'basictext' ? [] : [keyring === 'gnomekeyring' ? gnome : kde];
  return /kde/i.test(process.env.XDG_CURRENT_DESKTOP ?? '') ? [kde, gnome] : [gnome];
}

async function ask(commands: string[][], signal?: AbortSignal): Promise<string | undefined> {
  for (const [name = '', ...args] of commands) {
    const program = findProgram(name);
    const lines: string[] = [];
    const limit = AbortSignal.any([AbortSignal.timeout(PROMPT_MS), ...(signal ? [signal] : [])]);
    if (!program || !(await runProgram(program, args, { signal: limit, onLine: (line) => lines.push(line) }))) continue;
    // The key is base64; a toolkit's warnings may come with it.
    const password = lines.find((line) => /^[\w+/]+=*$/.test(line));
    if (password) return password;
  }
  return undefined;
}

/** So that a list of URLs asks the user once. */
const asked = new Map<string, Promise<string | undefined>>();

/** The password of a Chromium-based browser's cookies, if the key store gives it. */
export async function askKeyStore(
  choice: ProfileChoice,
  platform: string,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const commands = commandsFor(choice, platform);
  const question = JSON.stringify(commands);
  if (!asked.has(question)) asked.set(question, ask(commands, signal));
  const password = await asked.get(question);
  if (!password) asked.delete(question);
  signal?.throwIfAborted();
  return password;
}

/** Why a cookie could not be decrypted. */
export function lockedReason(choice: ProfileChoice, platform: string): string {
  if (platform === 'win32') return 'on Windows they are encrypted for the browser alone';
  const [[program] = []] = commandsFor(choice, platform);
  if (program && !findProgram(program))
    return `their key is in the system's key store, and ${program}, which reads it, is not installed`;
  return "the system's key store did not give their key";
}
