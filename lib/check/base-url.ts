import { ReeltakeError } from '../base/errors';
import type { SurveySummary } from '../video/survey/summary';

/** The origin that a base URL names. `source` is the flag, option or variable that it came from. */
export function parseBaseUrl(text: string, source: string): string {
  const url = URL.parse(text.trim());
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  // The value is not quoted, since it may hold a login or a token.
  throw new ReeltakeError(
    'bad-input',
    `${source} must be an http(s) origin such as https://pr-12.example.com, with no path, query or login.`,
  );
}

/** CI sets a variable to the empty string when it has no value, so that counts as unset. */
export function baseUrlFromEnv(env: NodeJS.ProcessEnv = process.env): string | undefined {
  return env.REELTAKE_BASE_URL?.trim() ? parseBaseUrl(env.REELTAKE_BASE_URL, 'REELTAKE_BASE_URL') : undefined;
}

export function withOrigin(url: string, origin: string): string {
  const { pathname, search, hash } = new URL(url);
  return `${origin}${pathname}${search}${hash}`;
}

/** The survey as it would be if the site were served from `origin`. URLs on other origins stay. */
export function moveSurvey(survey: SurveySummary, origin: string): SurveySummary {
  const own = URL.parse(survey.url)?.origin;
  return JSON.parse(JSON.stringify(survey), (_key, value) =>
    typeof value === 'string' && /^https?:/.test(value) && URL.parse(value)?.origin === own
      ? withOrigin(value, origin)
      : value,
  );
}
