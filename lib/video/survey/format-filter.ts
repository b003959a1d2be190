import { ReeltakeError } from '../../base/errors';
import { formatFields } from './format-fields';
import type { Candidate } from './types';

export type Filter = (candidate: Candidate) => boolean;

const NUMBER_FIELDS = ['height', 'width', 'aspect_ratio', 'fps', 'tbr', 'abr', 'filesize', 'filesize_approx'] as const;
const TEXT_FIELDS = ['ext', 'vcodec', 'acodec', 'format_id', 'language', 'protocol', 'resolution'] as const;

const COMPARISONS: Record<string, (a: number, b: number) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};
const TEXT_TESTS: Record<string, (wanted: string) => (actual: string) => boolean> = {
  '=': (wanted) => (actual) => actual === wanted,
  '^=': (wanted) => (actual) => actual.startsWith(wanted),
  '$=': (wanted) => (actual) => actual.endsWith(wanted),
  '*=': (wanted) => (actual) => actual.includes(wanted),
  '~=': (wanted) => RegExp.prototype.test.bind(new RegExp(wanted)),
};
const FILTER = /^\[\s*(\w+)\s*(!?\s*[<>^$*~]?=|[<>])\s*(\??)\s*(?:([\w.-]+)|"(.+)"|'(.+)')\s*\]$/;

function refuse(text: string): never {
  throw new ReeltakeError(
    'bad-input',
    `-f does not support the filter ${text}. Compare ${NUMBER_FIELDS.join(', ')} with a number, as in [height<=720], or ${TEXT_FIELDS.join(', ')} with text, as in [vcodec^=avc].`,
  );
}

/** In yt-dlp's filters, `M`, `MB` and `mb` are powers of 1000, and `Mi`, `MiB`, `m` and `mB` powers of 1024. */
function numberIn(text: string): number {
  const [, digits, prefix = '', rest = ''] = /^([\d.]+)(?:([kmgt])(i?b?))?$/i.exec(text) ?? [];
  const isBinary = /i/i.test(rest) || (/[a-z]/.test(prefix) && rest !== 'b');
  return prefix
    ? Math.round(Number(digits) * (isBinary ? 1024 : 1000) ** ('kmgt'.indexOf(prefix.toLowerCase()) + 1))
    : Number(digits);
}

/** One `[FIELD OPERATOR VALUE]`. A rendition whose field is not known passes only if `?` follows the operator. */
export function parseFilter(text: string): Filter {
  const [, name, spaced = '', orUnknown, ...spellings] = FILTER.exec(text) ?? [];
  const [operator, value = ''] = [spaced.replace(/\s/g, ''), spellings.find(Boolean)];
  const holds = <T>(actual: T | undefined, check: (actual: T) => boolean): boolean =>
    actual === undefined ? Boolean(orUnknown) : check(actual);

  const [numberField, compare, limit] = [
    NUMBER_FIELDS.find((one) => one === name),
    COMPARISONS[operator],
    numberIn(value),
  ];
  if (numberField && compare && !Number.isNaN(limit))
    return (candidate) => holds(formatFields(candidate)[numberField], (actual) => compare(actual, limit));

  const [textField, testFor] = [TEXT_FIELDS.find((one) => one === name), TEXT_TESTS[operator.replace('!', '')]];
  if (!textField || !testFor) refuse(text);
  try {
    const [test, isNegated] = [testFor(value), operator.startsWith('!')];
    return (candidate) => holds(formatFields(candidate)[textField], (actual) => test(actual) !== isNegated);
  } catch {
    throw new ReeltakeError('bad-input', `The filter ${text} of -f holds no valid regular expression.`);
  }
}
