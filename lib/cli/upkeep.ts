import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import type { JSONReport, JSONReportSuite } from '@playwright/test/reporter';
import { firstLine, ReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import { counted, megabytes } from '../base/text/units';
import { changeLines, compareRecordings } from '../har/compare/compare';
import { readRecording } from '../har/format/read';
import type { ListedTest } from '../har/prune';
import { findUnused, isBeingRecorded } from '../har/prune';
import { EXIT } from './output';
import type { Run } from './run';

const CONFIG = /^playwright.*\.config\.[cm]?[jt]s$/;

function testsIn({ specs, suites = [] }: JSONReportSuite, spec: string, titles: string[]): ListedTest[] {
  const own = specs.flatMap(({ title, tests }) =>
    tests.map(({ projectName }) => ({ spec, titles: [...titles, title], project: projectName })),
  );
  return [...own, ...suites.flatMap((suite) => testsIn(suite, spec, suite.title ? [...titles, suite.title] : titles))];
}

/** By the project's own Playwright. Skipped tests are listed too. */
function listTests(config: string | undefined): JSONReport {
  const cannot = (why: string): Error =>
    new ReeltakeError('bad-input', `The tests cannot be listed, so nothing was removed: ${printable(why).trim()}`);
  const folder = mkdtempSync(join(tmpdir(), 'reeltake-list-'));
  try {
    const cli = require.resolve('@playwright/test/cli', { paths: [process.cwd(), __dirname] });
    const path = join(folder, 'list.json');
    const args = [cli, 'test', '--list', '--forbid-only', '--reporter=json', ...(config ? ['-c', config] : [])];
    const { status, stderr } = spawnSync(process.execPath, args, {
      env: { ...process.env, PLAYWRIGHT_JSON_OUTPUT_FILE: path },
      encoding: 'utf8',
    });
    const report = existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as JSONReport) : undefined;
    if (status !== 0 || !report?.suites.length)
      throw cannot(firstLine(report?.errors[0]?.message ?? (stderr || 'there are none.')));
    return report;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function removeWithEmptyFolders(path: string): void {
  rmSync(path);
  for (let folder = dirname(path); basename(folder) !== 'har' && !readdirSync(folder).length; folder = dirname(folder))
    rmdirSync(folder);
}

export async function pruneCommand(config: string, { flags, output }: Run<{ dryRun?: boolean }>): Promise<number> {
  const first = listTests(config || undefined);
  const root = first.config.configFile ? dirname(first.config.configFile) : process.cwd();
  // Every config in that folder files its recordings in the same `har/`.
  const others = readdirSync(root).flatMap((name) =>
    CONFIG.test(name) && join(root, name) !== first.config.configFile ? join(root, name) : [],
  );
  const reports = [first, ...others.map(listTests)];
  if (isBeingRecorded(root))
    throw new ReeltakeError(
      'bad-input',
      'Tests are being recorded in this folder, so nothing was removed. Run it again when they end.',
    );
  const tests = reports.flatMap(({ suites }) => suites.flatMap((suite) => testsIn(suite, suite.title, [])));
  const unused = findUnused(
    root,
    tests,
    reports.map((report) => report.config.rootDir),
  );
  const bytes = unused.reduce((sum, path) => sum + statSync(path).size, 0);
  if (!flags.dryRun) unused.forEach(removeWithEmptyFolders);
  const [removed, verb] = [unused.map((path) => relative('.', path)), flags.dryRun ? 'Would remove' : 'Removed'];
  const total = `${verb} ${counted(removed.length, 'file')} of ${megabytes(bytes)}.`;
  output.print(
    { ok: true, removed, bytes, dryRun: Boolean(flags.dryRun) },
    [...removed.map((path) => `${verb} ${printable(path)}`), total].join('\n'),
  );
  return EXIT.done;
}

export async function diffCommand(
  [oldPath = '', newPath = '']: string[],
  { flags, output }: Run<{ ignoreParam?: string[] }>,
): Promise<number> {
  const [old, next] = [readRecording(oldPath), readRecording(newPath)];
  await Promise.all([old.verified, next.verified]);
  const { changes, otherValues } = await compareRecordings(old, next, flags.ignoreParam);
  const values = otherValues.length ? [`Only values differ in: ${otherValues.join(', ')}`] : [];
  const total = changes.length
    ? `${counted(changes.length, 'change')}:`
    : 'No request, script, style or shape has changed.';
  output.print(
    { ok: !changes.length, changes, otherValues },
    [total, ...changeLines(changes).map((line) => `  ${line}`), ...values].join('\n'),
  );
  return changes.length ? EXIT.changed : EXIT.done;
}
