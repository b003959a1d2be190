import { displayUrl, escapeHtml, printable } from '../base/text/printable';
import { counted } from '../base/text/units';
import type { Call } from '../web/traffic/call';
import type { Checked, CheckResult } from './check';

const MAX_BARS = 80;

export const verdictOf = ({ changes, ignored }: CheckResult): string =>
  (changes.length ? counted(changes.length, 'change') : 'no changes') +
  (ignored.length ? ` (${ignored.length} ignored)` : '');

export function textReport(result: CheckResult): string {
  const changes = result.changes.flatMap(({ kind, severity, message, before, after, advice }) => [
    `  ${severity} ${kind}: ${message}`,
    `    before: ${before}`,
    `    after:  ${after}`,
    `    to do:  ${advice}`,
  ]);
  return [
    `${result.url}: ${verdictOf(result)}`,
    ...changes,
    ...(result.causes ?? []).map((cause) => `  new since the recording, ${cause}`),
    ...result.warnings.map((warning) => `  warning: ${warning}`),
  ]
    .map(printable)
    .join('\n');
}

/** Entities, since a backslash does not stop Markdown from making a link or a mention. */
export const markdownText = (text: string): string =>
  printable(text).replace(/[\\`*_[\]<>|&!#~@$]|:(?=\/)|(?<=www)\./g, (mark) => `&#${mark.charCodeAt(0)};`);

export function markdownReport(result: CheckResult): string {
  const row = (cells: string[]): string => `| ${cells.map(markdownText).join(' | ')} |`;
  const rows = result.changes.map(({ kind, severity, message, before, after, advice }) =>
    row([severity, kind, message, before, after, advice]),
  );
  const table = rows.length
    ? ['| severity | kind | change | before | after | what to do |', '|---|---|---|---|---|---|', ...rows, '']
    : [];
  return [
    `### ${markdownText(result.url)}: ${verdictOf(result)}`,
    '',
    ...table,
    ...(result.causes
      ? ['New since the recording:', '', ...result.causes.map((cause) => `- ${markdownText(cause)}`), '']
      : []),
    ...result.warnings.map((warning) => `> ${markdownText(warning)}\n`),
    '',
  ].join('\n');
}

/** A picture of when each request started, waited and arrived. */
export function waterfall(all: Call[]): string {
  const calls = all.slice(0, MAX_BARS);
  const endMs = Math.max(1, ...calls.map(({ startMs, durationMs = 0 }) => startMs + durationMs));
  const x = (ms: number): number => Math.round((ms / endMs) * 380);
  const rows = calls.map(({ from, method, url, status, failure, startMs, waitMs = 0, durationMs = 0 }, index) => {
    const y = 34 + index * 18;
    const address = displayUrl(url.replace(/^ws/, 'http')).replace(/^\w+:\/\//, '');
    const colour = failure || (status ?? 0) >= 400 ? '#c62828' : from === 'page' ? '#1565c0' : '#2e7d32';
    const label = `${status ?? '---'} ${method} ${address.length > 56 ? `…${address.slice(-55)}` : address}`;
    return `<text x="8" y="${y + 10}">${escapeHtml(label)}</text><rect x="${500 + x(startMs)}" y="${y}" width="${Math.max(2, x(Math.max(waitMs, durationMs)))}" height="12" fill="${colour}"/>`;
  });
  const legend = `<text x="8" y="18" font-weight="bold">${calls.length} of ${counted(all.length, 'request')}: <tspan fill="#1565c0">page</tspan>, <tspan fill="#2e7d32">reeltake</tspan>, <tspan fill="#c62828">failed</tspan></text><text x="500" y="18">0</text><text x="884" y="18" text-anchor="end">${endMs} ms</text>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="900" height="${44 + calls.length * 18}" font-family="monospace" font-size="12"><rect width="100%" height="100%" fill="#fff"/>${legend}${rows.join('')}</svg>`;
}

export function attachmentsOf(checked: Checked): { name: string; body: Buffer | string; contentType: string }[] {
  const { recording, visit } = checked;
  const pictures = [
    ['page then', recording.screenshot()],
    ['page now', visit.screenshot],
  ] as const;
  return [
    { name: 'changes', body: textReport(checked), contentType: 'text/plain' },
    ...pictures.flatMap(([name, body]) => (body ? { name, body, contentType: 'image/jpeg' } : [])),
    { name: 'request waterfall', body: waterfall(visit.calls), contentType: 'image/svg+xml' },
  ];
}
