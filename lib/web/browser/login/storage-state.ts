import { renameSync, rmSync, writeFileSync } from 'node:fs';
import type { BrowserContext } from '@playwright/test';
import { readUserJson } from '../../../base/text/user-file';
import { expiryOf } from './cookie-file';

export type StorageState = Awaited<ReturnType<BrowserContext['storageState']>>;

/** Cookie extensions use Chrome's own words. Any other is left for the schema to name. */
function sameSiteOf(word: unknown): unknown {
  const modes: Record<string, string> = {
    strict: 'Strict',
    lax: 'Lax',
    unspecified: 'Lax',
    none: 'None',
    no_restriction: 'None',
  };
  return modes[String(word ?? 'lax').toLowerCase()] ?? word;
}

/** Reads Playwright's login state, or the bare list of cookies that a browser extension exports. */
export function readStorageState(path: string): StorageState {
  const { z }: typeof import('zod') = require('zod');
  const time = z.preprocess(
    (value) => (typeof value === 'string' && /^-?[\d.]+$/.test(value) ? Number(value) : value),
    z.number().nullish(),
  );
  const cookie = z
    .object({
      name: z.string(),
      value: z.string(),
      domain: z.string(),
      path: z.string().default('/'),
      expires: time.optional(),
      expirationDate: time.optional(),
      httpOnly: z.boolean().default(false),
      secure: z.boolean().default(false),
      sameSite: z.preprocess(sameSiteOf, z.enum(['Strict', 'Lax', 'None'])).default('Lax'),
      partitionKey: z
        .preprocess(
          (key) => (key as { topLevelSite?: string })?.topLevelSite ?? key ?? undefined,
          z.string().optional(),
        )
        .optional(),
      _crHasCrossSiteAncestor: z.boolean().optional(),
    })
    .transform(({ expires, expirationDate, ...rest }) => ({
      ...rest,
      expires: expiryOf(expires ?? expirationDate ?? -1),
    }));
  const localStorage = z.array(z.object({ name: z.string(), value: z.string() })).default([]);
  const origins = z.array(z.looseObject({ origin: z.string(), localStorage })).default([]);
  const state = z.preprocess(
    (value) => (Array.isArray(value) ? { cookies: value } : value),
    z.looseObject({ cookies: z.array(cookie), origins }),
  );
  return readUserJson({ what: 'login state', path }, state);
}

/** The file is a login, so it is never readable by others, not even for a moment. */
export function writeStorageState(path: string, state: StorageState): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, `${JSON.stringify(state, null, 2)}\n`, { mode: 0o600, flag: 'wx' });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
