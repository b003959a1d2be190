import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { z as Zod } from 'zod';
import { ReeltakeError, throwIfBug } from '../base/errors';
import { isRecord } from '../base/text/json';
import { badFile, checkShape, parseUserJson, readUserText } from '../base/text/user-file';
import { parseSecret } from '../har/secrets/user-secret';
import type { Hints } from '../video/recon/hints';
import type { Kind } from '../video/survey/types';
import { parseTypedUrl } from '../web/session/typed-url';
import type { AccessOptions } from '../web/session/visit';
import { CHANGE_KINDS } from './compare';

const CHOICE_KEYS = ['serviceWorkers', 'kind', 'failOn'];

/** A value that is read from an environment variable, so that it stays out of git. */
export interface FromEnv {
  env: string;
}

export interface SiteAccess
  extends Pick<AccessOptions, 'cookies' | 'ignoreHTTPSErrors' | 'allowPrivateNetwork' | 'serviceWorkers'> {
  /** The live address, where it holds a secret. The file's own `url` is then the recording's. */
  url?: FromEnv;
  headers?: Record<string, string | FromEnv>;
  username?: string | FromEnv;
  password?: FromEnv;
  proxy?: string | FromEnv;
}

export interface SiteFile {
  /** Version 2 adds `devices` and `access.url`. */
  version?: 1 | 2;
  url: string;
  recording?: string;
  storageState?: string;
  access?: SiteAccess;
  secrets?: (string | FromEnv)[];
  hints?: Omit<Hints, 'before' | 'recipes'>;
  expect?: { minHeight?: number; title?: string; durationSeconds?: number; kind?: Kind };
  ignore?: string[];
  failOn?: 'any' | 'breaking';
  maxAgeDays?: number;
  devices?: string[];
}

/** A site file with its paths made absolute. */
export interface Site extends SiteFile {
  name: string;
  path: string;
  recording: string;
}

function isPattern(text: string): boolean {
  try {
    return parseSecret(text) instanceof RegExp;
  } catch {
    return false;
  }
}

export function siteSchema(): Zod.ZodType<SiteFile> {
  const { z }: typeof import('zod') = require('zod');
  const text = z.string().trim().min(1);
  const fromEnv = z.strictObject({ env: z.string().regex(/^[A-Za-z_]\w*$/, 'expected the name of a variable') });
  const pattern = z.string().refine(isPattern, 'expected a /regular expression/, or { "env": "NAME" } for a value');
  return z.strictObject({
    $schema: z.string().optional(),
    version: z
      .literal([1, 2], 'expected the number 1 or 2. For a later version, upgrade reeltake')
      .optional()
      .describe('The version of this format.'),
    url: text.describe('The page with the video.'),
    recording: text.optional().describe('The HAR, from this file. Default: ../../har/sites/NAME.har.'),
    storageState: text.optional().describe('Login state for live visits, from this file. Keep it out of git.'),
    access: z
      .strictObject({
        url: fromEnv.optional().describe('The live address, where it holds a secret.'),
        headers: z.record(z.string(), z.union([z.string(), fromEnv])).optional(),
        cookies: text.optional().describe('A Netscape cookie file, from this file. Keep it out of git.'),
        username: z.union([text, fromEnv]).optional(),
        password: fromEnv.optional(),
        proxy: z.union([text, fromEnv]).optional(),
        ignoreHTTPSErrors: z.boolean().optional(),
        allowPrivateNetwork: z.boolean().optional(),
        serviceWorkers: z.enum(['allow', 'block']).optional(),
      })
      .optional()
      .describe('How live visits get in. { "env": "NAME" } reads a value from the environment.'),
    secrets: z
      .array(z.union([pattern, fromEnv]))
      .optional()
      .describe('Kept out of recordings: a "/pattern/", or { "env": "NAME" } for a value.'),
    hints: z
      .strictObject({
        titleSelector: z.union([text, z.array(text)]).optional(),
        playSelector: text.optional(),
        urlGlob: text.optional(),
        waitMs: z.number().positive().optional(),
        adWaitMs: z.number().nonnegative().optional(),
        blockHosts: z.union([z.array(text), z.literal(false)]).optional(),
      })
      .optional()
      .describe('For a page that recon does not manage alone.'),
    expect: z
      .strictObject({
        minHeight: z.int().positive().optional(),
        title: text.optional().describe('Text that the title must contain.'),
        durationSeconds: z.number().positive().optional().describe('Within a second or 2%.'),
        kind: z.enum(['file', 'hls', 'dash', 'capture']).optional(),
      })
      .optional(),
    ignore: z
      .array(
        text.regex(new RegExp(`^(${CHANGE_KINDS.join('|')})(:.*)?$`), `expected one of ${CHANGE_KINDS.join(', ')}`),
      )
      .optional()
      .describe('Known changes: a kind, or "kind: text in its message".'),
    devices: z.array(text).optional().describe("Playwright's devices to visit as, beside the desktop."),
    failOn: z.enum(['any', 'breaking']).optional(),
    maxAgeDays: z.number().nonnegative().optional().describe('An older recording gets a warning. Default 90.'),
  });
}

/** A null stands for a key that is left out, and a choice such as "HLS" may be in any letter case. */
function tidied(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([, child]) => child !== null);
  return Object.fromEntries(
    entries.map(([key, child]) => [
      key,
      typeof child === 'string' && CHOICE_KEYS.includes(key)
        ? child.trim().toLowerCase()
        : key === 'headers'
          ? child
          : tidied(child),
    ]),
  );
}

export function readSite(path: string): Site {
  const role = { what: 'site file', path };
  const file = checkShape(tidied(parseUserJson(readUserText(role), role)), siteSchema(), role);
  const name = basename(path).replace(/\.json$/i, '');
  const near = (other: string): string => resolve(dirname(path), other);
  try {
    parseTypedUrl(file.url);
  } catch (error) {
    throwIfBug(error);
    throw badFile(role, `url: ${(error as Error).message}`);
  }
  return {
    ...file,
    name,
    path,
    recording: near(file.recording ?? `../../har/sites/${name}.har`),
    storageState: file.storageState && near(file.storageState),
    access: file.access && { ...file.access, cookies: file.access.cookies && near(file.access.cookies) },
  };
}

export function sitePathsIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ReeltakeError(
      'bad-input',
      `There is no folder of site files at ${folder}. Make one with "reeltake add URL".`,
    );
  }
  return readdirSync(folder)
    .filter((name) => /^[^.].*\.json$/i.test(name) && !name.endsWith('.schema.json'))
    .sort()
    .map((name) => join(folder, name));
}
