import type { Passthrough } from '../har/passthrough';
import type { Rule } from '../video/options';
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

export function passthroughFor(filter: Filter): Passthrough {
  const matches = compileFilter(filter);
  return { isReplayed: (requested) => matches({ ...requested, from: 'page' }) };
}
