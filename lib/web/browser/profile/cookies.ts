import { dirname } from 'node:path';
import { firstLine } from '../../../base/errors';
import { counted } from '../../../base/text/units';
import type { Cookie } from '../../http/cookies/cookie';
import { registrableDomain } from '../../http/origins/site';
import { chromiumCookies, type ProfileCookies } from './chromium-cookies';
import { findCookieDatabase, type ProfileChoice, parseProfileChoice, profileError } from './find';
import { containerId, firefoxCookies } from './firefox-cookies';
import { askKeyStore, lockedReason } from './key-store';
import { BadDatabaseError, copyPages } from './sqlite-pages';

const LOGIN_ADVICE = 'log in with "reeltake login URL" and pass --storage-state login.json';

export interface ProfileReading {
  signal?: AbortSignal;
  onNotice?(message: string): void;
  /** Whose encryption the profile has. Default: this system's. */
  platform?: string;
}

async function readDatabase(
  path: string,
  choice: ProfileChoice,
  platform: string,
  signal?: AbortSignal,
): Promise<ProfileCookies> {
  try {
    const pages = copyPages(path);
    if (choice.browser !== 'firefox')
      return await chromiumCookies(pages, platform, () => askKeyStore(choice, platform, signal));
    return { cookies: firefoxCookies(pages, containerId(dirname(path), choice.container)), locked: [] };
  } catch (error) {
    const isDamaged = error instanceof BadDatabaseError;
    if (!isDamaged && !(error as NodeJS.ErrnoException).syscall) throw error;
    const reason = isDamaged ? 'it is not a whole cookie database' : firstLine(error).replace(/,.*/, '');
    throw profileError(`cannot read ${path} (${reason}). Close the browser and try again, or ${LOGIN_ADVICE}.`);
  }
}

/** The cookies of the user's own browser, for a visit to `url`. They stay in memory, and each goes only to its own host. */
export async function readProfileCookies(
  text: string,
  url: string,
  { signal, onNotice, platform = process.platform }: ProfileReading = {},
): Promise<Cookie[]> {
  const choice = parseProfileChoice(text);
  const path = findCookieDatabase(choice);
  const { cookies, locked } = await readDatabase(path, choice, platform, signal);
  const { hostname } = new URL(url);
  const isOfSite = (domain: string): boolean =>
    registrableDomain(domain.replace(/^\./, '')) === registrableDomain(hostname);
  const live = cookies.filter(({ expires }) => expires < 0 || expires * 1000 > Date.now());
  // Going on without the site's own cookies could save a preview for guests in place of the video.
  if (locked.some(isOfSite))
    throw profileError(
      `cannot decrypt ${choice.browser}'s cookies for ${hostname}: ${lockedReason(choice, platform)}. Instead, ${LOGIN_ADVICE}.`,
    );
  if (locked.length)
    onNotice?.(
      `Left out ${counted(locked.length, 'cookie')} of other sites: ${lockedReason(choice, platform)}. If the video needs them, ${LOGIN_ADVICE}.`,
    );
  if (!live.some(({ domain }) => isOfSite(domain)))
    onNotice?.(
      `${path} has no cookie for ${hostname}. If you are logged in there, name the profile, as in ${choice.browser}:PROFILE.`,
    );
  return live;
}
