import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readUserJson } from '../../../base/text/user-file';
import type { Cookie } from '../../http/cookies/cookie';
import { cookieText } from '../../http/cookies/cookie-bytes';
import { expiryOf } from '../login/cookie-file';
import { profileError } from './find';
import type { Pages } from './sqlite-pages';
import { bytesOf, readTable } from './sqlite-table';

/** The number by which a profile's cookies name a container. The four that Firefox comes with have only a label's id. */
export function containerId(profileFolder: string, wanted = 'none'): string | undefined {
  if (wanted === 'none') return undefined;
  const { z }: typeof import('zod') = require('zod');
  const label = z.string().optional();
  const identity = z.looseObject({ userContextId: z.number(), name: label, l10nId: label, l10nID: label });
  const role = { what: 'list of containers', path: join(profileFolder, 'containers.json') };
  const identities = existsSync(role.path)
    ? readUserJson(role, z.looseObject({ identities: z.array(identity) })).identities
    : [];
  const found = identities.find(
    ({ l10nId, l10nID = l10nId, name = l10nID?.replace(/^user-?context-?|\.label$/gi, '') }) =>
      name?.toLowerCase() === wanted.toLowerCase(),
  );
  if (!found) throw profileError(`found no container "${wanted}" in ${profileFolder}. Check its name in Firefox.`);
  return String(found.userContextId);
}

/** The cookies of one container, or those outside all: a mix could be two accounts of one site. */
export function firefoxCookies(pages: Pages, container?: string): Cookie[] {
  return readTable(pages, 'moz_cookies').flatMap((row): Cookie[] => {
    const attributes = new URLSearchParams(String(row.originAttributes ?? '').slice(1));
    if ((attributes.get('userContextId') ?? undefined) !== container) return [];
    const [, scheme, site] = /^\((\w+),([^,)]+)/.exec(attributes.get('partitionKey') ?? '') ?? [];
    const secure = Boolean(row.isSecure);
    // Chromium partitions only secure cookies.
    if (site && !secure) return [];
    return [
      {
        name: cookieText(bytesOf(row.name).toString('latin1')),
        value: cookieText(bytesOf(row.value).toString('latin1')),
        domain: String(row.host),
        path: String(row.path),
        expires: expiryOf(Number(row.expiry)),
        httpOnly: Boolean(row.isHttpOnly),
        secure,
        sameSite: row.sameSite === 2 ? 'Strict' : row.sameSite !== 1 && secure ? 'None' : 'Lax',
        ...(site && { partitionKey: `${scheme}://${site}`, _crHasCrossSiteAncestor: true }),
      },
    ];
  });
}
