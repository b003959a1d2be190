import { renameSync, rmSync, writeFileSync } from 'node:fs';
import type { BrowserContext } from '@playwright/test';
import { readUserJson } from '../text/user-file';

export type StorageState = Awaited<ReturnType<BrowserContext['storageState']>>;

/** Reads Playwright's login state. */
export function readStorageState(path: string): StorageState {
  const { z }: typeof import('zod') = require('zod');
  const cookie = z.looseObject({
    name: z.string(),
    value: z.string(),
    domain: z.string(),
    path: z.string().default('/'),
    expires: z.number().default(-1),
    httpOnly: z.boolean().default(false),
    secure: z.boolean().default(false),
    sameSite: z.enum(['Strict', 'Lax', 'None']).default('Lax'),
  });
  const localStorage = z.array(z.object({ name: z.string(), value: z.string() })).default([]);
  const origins = z.array(z.looseObject({ origin: z.string(), localStorage })).default([]);
  return readUserJson({ what: 'login state', path }, z.looseObject({ cookies: z.array(cookie), origins }));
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
