import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { z as Zod } from 'zod';
import { ReeltakeError, throwIfBug } from '../errors';
import { parseTypedUrl } from '../pipeline/typed-url';
import type { Hints } from '../recon/inspect';
import type { SurveySummary } from '../survey/summary';
import type { Kind } from '../survey/types';
import { badFile, readUserJson } from '../text/user-file';
import { CHANGE_KINDS } from './compare';

export const SITE_VERSION = 1;

export interface SiteFile {
  version?: 1;
  url: string;
  recording?: string;
  storageState?: string;
  hints?: Omit<Hints, 'before'>;
  expect?: { minHeight?: number; title?: string; durationSeconds?: number; kind?: Kind };
  ignore?: string[];
  failOn?: 'any' | 'breaking';
  maxAgeDays?: number;
}

/** A site file with its paths made absolute. */
export interface Site extends SiteFile {
  name: string;
  path: string;
  recording: string;
}

export function siteSchema(): Zod.ZodType<SiteFile> {
  const { z }: typeof import('zod') = require('zod');
  const text = z.string().trim().min(1);
  return z.strictObject({
    $schema: z.string().optional(),
    version: z
      .literal(SITE_VERSION, 'this reeltake reads version 1; upgrade it')
      .optional()
      .describe('The version of this format.'),
    url: text.describe('The page with the video.'),
    recording: text.optional().describe('The HAR, from this file. Default: ../../har/sites/NAME.har.'),
    storageState: text.optional().describe('Login state for live visits, from this file. Keep it out of git.'),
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
    failOn: z.enum(['any', 'breaking']).optional(),
    maxAgeDays: z.number().nonnegative().optional().describe('An older recording gets a warning. Default 90.'),
  });
}

export function readSite(path: string): Site {
  const role = { what: 'site file', path };
  const file = readUserJson(role, siteSchema());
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

/** The expectations that a survey does not meet, in words. */
export function unmetExpectations({ expect = {} }: SiteFile, { title, best }: SurveySummary): string[] {
  const { minHeight = 0, durationSeconds, kind = best.kind } = expect;
  const isOtherLength =
    durationSeconds && Math.abs((best.durationSeconds ?? 0) - durationSeconds) > Math.max(1, durationSeconds / 50);
  return [
    (best.height ?? 0) < minHeight && `the best rendition is ${best.height ?? 0}p, under the ${minHeight}p expected`,
    !title.includes(expect.title ?? '') && `the title "${title}" lacks the expected "${expect.title}"`,
    isOtherLength && `the video lasts ${best.durationSeconds ?? 0} s, not the ${durationSeconds} s expected`,
    kind !== best.kind && `the video is ${best.kind}, not the ${kind} expected`,
  ].filter((problem) => typeof problem === 'string');
}
