import { LIMITS, MIB } from '../../lib/base/limits';
import { membersOf } from './declarations';
import { code, page, table } from './markdown';

function amountOf(name: string): string {
  const value = LIMITS[name as keyof typeof LIMITS];
  if (name.endsWith('Bytes')) return `${Math.round(value / MIB).toLocaleString('en')} MB`;
  return name.endsWith('Ms') ? `${value / 60_000} minutes` : value.toLocaleString('en');
}

export const errorsPage = (): string =>
  page(
    'Errors and limits',
    '## Error codes',
    "A failure has a code, and a message that says what happened and what to try. The code is `error.code` in the CLI's JSON, and `code` on a `ReeltakeError`.",
    table(
      ['code', 'means'],
      membersOf('base/errors.ts', 'ErrorCode').map(({ name, doc }) => [code(name), doc]),
    ),
    '## Exit codes',
    table(
      ['code', 'means'],
      membersOf('cli/output.ts', 'EXIT').map(({ rest, doc }) => [rest, doc]),
    ),
    '## Limits',
    'Past one of these, or past `--max-filesize`, a run fails as `limit`.',
    table(
      ['at most', 'of'],
      membersOf('base/limits.ts', 'LIMITS').map(({ name, doc }) => [amountOf(name), doc]),
    ),
  );
