import { ReeltakeError } from '../../base/errors';
import type { UserSecret } from './redactor';

/** A `/pattern/` as a RegExp, and any other text as it is. */
export function parseSecret(text: string): UserSecret {
  const [, source, flags] = /^\/(.+)\/([imsu]*)$/.exec(text) ?? [];
  return source ? new RegExp(source, flags) : text;
}

/** A page's text often comes with space around it. A value that is absent must not pass for one that was removed. */
export function checkedSecret(value: unknown): UserSecret {
  if (value instanceof RegExp) return value;
  if (typeof value === 'string' && value.trim()) return value.trim();
  const given =
    typeof value === 'string'
      ? 'an empty string'
      : value instanceof Promise
        ? 'a promise: await it'
        : String(value === null ? value : typeof value);
  throw new ReeltakeError('bad-input', `recording.addSecret takes a string or a RegExp, and was given ${given}.`);
}
