import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { ReeltakeError } from '../../../base/errors';
import { expandPath } from '../../../base/text/expand-path';

/** Where each browser keeps its profiles, under the system's folder for settings. */
const BROWSERS = {
  brave: {
    linux: 'BraveSoftware/Brave-Browser',
    darwin: 'BraveSoftware/Brave-Browser',
    win32: 'BraveSoftware/Brave-Browser/User Data',
  },
  chrome: { linux: 'google-chrome', darwin: 'Google/Chrome', win32: 'Google/Chrome/User Data' },
  chromium: { linux: 'chromium', darwin: 'Chromium', win32: 'Chromium/User Data' },
  edge: { linux: 'microsoft-edge', darwin: 'Microsoft Edge', win32: 'Microsoft/Edge/User Data' },
  firefox: { linux: 'mozilla/firefox', darwin: 'Firefox/Profiles', win32: 'Mozilla/Firefox/Profiles' },
  opera: { linux: 'opera', darwin: 'com.operasoftware.Opera', win32: 'Opera Software/Opera Stable' },
  vivaldi: { linux: 'vivaldi', darwin: 'Vivaldi', win32: 'Vivaldi/User Data' },
  whale: { linux: 'naver-whale', darwin: 'Naver/Whale', win32: 'Naver/Naver Whale/User Data' },
};
export type BrowserName = keyof typeof BROWSERS;

/** Linux only, from the home folder: older versions, snaps and flatpaks. */
const OTHER_FOLDERS: Partial<Record<BrowserName, string[]>> = {
  brave: ['.var/app/com.brave.Browser/config/BraveSoftware/Brave-Browser'],
  chrome: ['.var/app/com.google.Chrome/config/google-chrome'],
  chromium: ['snap/chromium/common/chromium', '.var/app/org.chromium.Chromium/config/chromium'],
  firefox: [
    '.mozilla/firefox',
    'snap/firefox/common/.mozilla/firefox',
    '.var/app/org.mozilla.firefox/.mozilla/firefox',
    '.var/app/org.mozilla.firefox/config/mozilla/firefox',
  ],
};

/** yt-dlp's `NAME[+KEYRING][:PROFILE][::CONTAINER]`. */
export interface ProfileChoice {
  browser: BrowserName;
  keyring?: string;
  profile?: string;
  container?: string;
}

export function profileError(problem: string): ReeltakeError {
  return new ReeltakeError('bad-input', `--cookies-from-browser ${problem}`);
}

export function parseProfileChoice(text: string): ProfileChoice {
  const [, name = text, keyring, profile, container] =
    /^([^+:]+)(?:\+([^:]+))?(?::(?!:)(.+?))?(?:::(.+))?$/.exec(text) ?? [];
  const browser = name.trim().toLowerCase();
  if (!Object.hasOwn(BROWSERS, browser))
    throw profileError(
      `cannot read "${name}". Write NAME or NAME:PROFILE, with: ${Object.keys(BROWSERS).join(', ')}. For another browser, use "reeltake login".`,
    );
  if (keyring && !/^(basictext|gnomekeyring|kwallet[56]?)$/i.test(keyring))
    throw profileError(`knows no keyring "${keyring}". There are: basictext, gnomekeyring, kwallet.`);
  if (container && browser !== 'firefox') throw profileError('takes a ::CONTAINER only for firefox.');
  return { browser: browser as BrowserName, keyring: keyring?.toLowerCase(), profile: profile?.trim(), container };
}

/** The folders that hold a browser's profiles. */
function homesOf(browser: BrowserName): string[] {
  const { linux, darwin, win32 } = BROWSERS[browser];
  const { APPDATA, LOCALAPPDATA, XDG_CONFIG_HOME } = process.env;
  if (process.platform === 'darwin') return [join(homedir(), 'Library/Application Support', darwin)];
  if (process.platform === 'win32')
    return [join((['firefox', 'opera'].includes(browser) ? APPDATA : LOCALAPPDATA) ?? homedir(), win32)];
  const others = (OTHER_FOLDERS[browser] ?? []).map((folder) => join(homedir(), folder));
  return [join(XDG_CONFIG_HOME || join(homedir(), '.config'), linux), ...others];
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function changedAt(path: string): number {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.mtimeMs : -1;
  } catch {
    return -1;
  }
}

/** The cookie database of the profile named, or of the one used last. */
export function findCookieDatabase({ browser, profile }: ProfileChoice): string {
  const isPath = profile !== undefined && /^[~$%]|^\.+$|[\\/]/.test(profile);
  const homes = isPath ? [resolve(expandPath(profile))] : homesOf(browser);
  // Firefox puts eight random letters and a full stop before a profile's name.
  const isWanted = (name: string): boolean => isPath || !profile || name === profile || name.endsWith(`.${profile}`);
  const files = browser === 'firefox' ? ['cookies.sqlite'] : ['Cookies', 'Network/Cookies'];
  const databasesIn = (folder: string): string[] =>
    files.map((name) => join(folder, name)).filter((path) => changedAt(path) >= 0);
  const profilesIn = (home: string): string[] => namesIn(home).filter((name) => databasesIn(join(home, name)).length);
  const lastUsed = (path: string): number => Math.max(changedAt(path), changedAt(`${path}-wal`));
  const [newest] = homes
    .flatMap((home) => [
      ...(isPath || !profile ? [home] : []),
      ...profilesIn(home)
        .filter(isWanted)
        .map((name) => join(home, name)),
    ])
    .flatMap(databasesIn)
    .sort((a, b) => lastUsed(b) - lastUsed(a));
  if (newest) return newest;
  const known = homes.flatMap(profilesIn);
  throw profileError(
    known.length
      ? `found no ${browser} profile "${profile}". There are: ${known.join(', ')}.`
      : `found no ${browser} cookies in ${homes[0]}. Name the profile's folder, as in ${browser}:PATH, or use "reeltake login".`,
  );
}
