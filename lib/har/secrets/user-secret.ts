import type { UserSecret } from './redactor';

/** A `/pattern/` as a RegExp, and any other text as it is. */
export function parseSecret(text: string): UserSecret {
  const [, source, flags] = /^\/(.+)\/([imsu]*)$/.exec(text) ?? [];
  return source ? new RegExp(source, flags) : text;
}
