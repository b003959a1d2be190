import type { MatchedRequest } from '../har/match/matching';
import type { Passthrough } from '../har/passthrough';
import type { Rule } from '../video/options';
import type { Upstream } from '../web/http/upstream';
import { compileFilter, type Filter } from '../web/network/filter';

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isPattern = (value: unknown): boolean => isText(value) || value instanceof RegExp;
const isTexts = (value: unknown): boolean => [value].flat().every(isText);
const isFunction = (value: unknown): boolean => typeof value === 'function';
/** `from` is missing, since the replay proxy cannot tell who sent a request. */
const CRITERIA = new Map(
  Object.entries({ url: isPattern, method: isText, type: isTexts, host: isTexts, where: isFunction }),
);

function isCriteria(value: unknown): boolean {
  if (typeof value !== 'object' || !value || Array.isArray(value)) return false;
  return Object.entries(value).every(([name, part]) => part === undefined || CRITERIA.get(name)?.(part));
}

export const ONLY_RULE: Rule = [
  (value) => isPattern(value) || isFunction(value) || isCriteria(value),
  'a URL glob, a RegExp, a function, or an object with url, method, type, host or where',
];

/** The app's server is asked live only where `only` leaves it out. One on this machine may then have its calls recorded. */
export function appOriginOf(baseURL: string | undefined, { only }: { only?: Filter } = {}): string | undefined {
  const url = only ? URL.parse(baseURL ?? '') : undefined;
  return url && /^(localhost|.*\.localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname) ? url.origin : undefined;
}

export function passthroughFor(
  options: { only?: Filter },
  baseURL: string | undefined,
  upstream: Upstream,
): Passthrough | undefined {
  if (!options.only) return undefined;
  const matches = compileFilter(options.only);
  const route = Object.assign(Object.create(upstream) as Upstream, { appOrigin: appOriginOf(baseURL, options) });
  return Object.assign(route, {
    isReplayed: (requested: MatchedRequest & { type: string }) => matches({ ...requested, from: 'page' }),
  });
}
