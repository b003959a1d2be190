import { readFileSync, writeFileSync } from 'node:fs';
import { readUserText } from '../base/text/user-file';
import { hasPlaceholder } from '../har/secrets/placeholder';
import type { SurveySummary } from '../video/survey/summary';
import { formatLike } from './json-style';
import type { Site, SiteFile } from './site-file';

type Expectations = NonNullable<SiteFile['expect']>;

/** Counters and dates come and go in a title, with the signs around them. */
const wordsOf = (title: string): string => title.normalize().replace(/[\p{N}\p{P}\s]+/gu, '');

function problemsOf(
  expected: Expectations,
  { title, formerTitle = title, titles = [], best }: SurveySummary,
): [keyof Expectations, string][] {
  const { minHeight = 0, durationSeconds, kind = best.kind } = expected;
  const [height, seconds] = [best.height ?? 0, best.durationSeconds ?? 0];
  const problems: [keyof Expectations, string][] = [];
  if (height < minHeight)
    problems.push(['minHeight', `the best rendition is ${height}p, under the ${minHeight}p expected`]);
  if (
    ![title, formerTitle, ...titles.map(([, text]) => text)].some((one) =>
      wordsOf(one).includes(wordsOf(expected.title ?? '')),
    )
  )
    problems.push(['title', `the title "${title}" lacks the expected "${expected.title}"`]);
  if (durationSeconds && Math.abs(seconds - durationSeconds) > Math.max(1, durationSeconds / 50))
    problems.push(['durationSeconds', `the video lasts ${seconds} s, not the ${durationSeconds} s expected`]);
  if (kind !== best.kind) problems.push(['kind', `the video is ${best.kind}, not the ${kind} expected`]);
  return problems;
}

/** The expectations that a survey does not meet, in words. */
export function unmetExpectations({ expect = {} }: SiteFile, survey: SurveySummary): string[] {
  return problemsOf(expect, survey).map(([, problem]) => problem);
}

/** What a recorded survey lets one expect. A title that held a secret reads differently live, so it is left out. */
export function expectationsOf({ title, best }: SurveySummary): Expectations {
  return {
    minHeight: best.height || undefined,
    title: hasPlaceholder(title) ? undefined : title.trim() || undefined,
    durationSeconds: best.durationSeconds ? Math.max(1, Math.round(best.durationSeconds)) : undefined,
    kind: best.kind,
  };
}

/** Rewrites the expectations that a new recording does not meet, and returns them in words. The rest stay as written. */
export function acceptSurvey({ path, expect = {} }: Site, survey: SurveySummary): string[] {
  const problems = problemsOf(expect, survey);
  if (!problems.length) return [];
  const file = JSON.parse(readUserText({ what: 'site file', path }));
  const now = expectationsOf(survey);
  for (const [key] of problems) file.expect[key] = now[key];
  writeFileSync(path, formatLike(readFileSync(path, 'utf8'), file));
  return problems.map(([, problem]) => problem);
}
