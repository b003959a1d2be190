import { appendFileSync, statSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import { counted } from '../base/text/units';
import { baseUrlFromEnv, parseBaseUrl } from '../check/base-url';
import { type CheckOptions, checkAlone, resultOf } from '../check/check';
import { markdownReport, markdownText, textReport } from '../check/report';
import { installStep, playwrightCommand, scaffold } from '../check/scaffold';
import { accessOf, liveUrlOf } from '../check/site-access';
import { readSite, type Site, sitePathsIn } from '../check/site-file';
import { updateRecording } from '../check/update';
import { failureOf } from '../video/playlist/results';
import { readDownloadRecording } from '../video-har/notes';
import { SharedBrowser } from '../web/browser/launch';
import { EXIT } from './output';
import type { Run } from './run';

export interface CheckFlags extends Pick<CheckOptions, 'baseUrl' | 'failOn' | 'ignore'> {
  maxAge?: number;
  markdown?: string;
  jobs?: number;
  update?: boolean;
}

/** A site file brings its own settings, under those of the command line. */
function targetOf(
  file: string,
  { flags, options }: Run<CheckFlags>,
): { har: string; site?: Site; options: CheckOptions } {
  const site = /\.json$/i.test(file) ? readSite(file) : undefined;
  const { url = site && liveUrlOf(site), failOn = site?.failOn, maxAge: maxAgeDays = site?.maxAgeDays } = flags;
  const ignore = [...(site?.ignore ?? []), ...(flags.ignore ?? [])];
  return {
    har: site?.recording ?? file,
    site,
    options: {
      ...site?.hints,
      ...options,
      ...(site && accessOf(site, options)),
      url,
      failOn,
      maxAgeDays,
      ignore,
      devices: site?.devices,
    },
  };
}

function urlIn(file: string): string {
  try {
    return (/\.json$/i.test(file) ? readSite(file) : readDownloadRecording(file)).url ?? file;
  } catch {
    return file;
  }
}

/** Checking nothing must not pass. */
function sitesIn(folder: string): string[] {
  const paths = sitePathsIn(folder);
  if (paths.length) return paths;
  throw new ReeltakeError(
    'bad-input',
    `There is no site file in ${folder}. Name a recording, or make a site file with "reeltake add URL".`,
  );
}

interface Outcome {
  code: number;
  markdown: string;
}

async function checkOne(
  file: string,
  run: Run<CheckFlags>,
  shared: CheckOptions,
  isOneOfMany: boolean,
): Promise<Outcome> {
  const { flags, options, output } = run;
  try {
    const { har, site, options: own } = targetOf(file, run);
    if (flags.update) {
      const { failOn: _failOn, maxAgeDays: _age, ignore: _ignore, devices: _devices, ...plain } = own;
      const accepted = await updateRecording(har, site, { ...plain, sharedBrowser: shared.sharedBrowser });
      output.print(
        { ok: true, url: urlIn(file), updated: har, accepted },
        [`Updated ${relative('.', har)}`, ...accepted.map((line) => `  accepted: ${printable(line)}`)].join('\n'),
      );
      return { code: EXIT.done, markdown: '' };
    }
    const result = resultOf(await checkAlone(har, { ...own, ...shared }));
    output.print(result, flags.quiet && result.ok ? undefined : textReport(result));
    if (flags.json) for (const warning of result.warnings) output.say(warning);
    return { code: result.ok ? EXIT.done : EXIT.changed, markdown: markdownReport(result) };
  } catch (error) {
    options.signal.throwIfAborted();
    const failure = failureOf(flags.url ?? urlIn(file), error);
    output.result(failure, isOneOfMany);
    const markdown = `### ${markdownText(failure.url)}: not checked\n\n${markdownText(failure.error.message)}\n\n`;
    return { code: failure.error.code === 'bad-input' ? EXIT.usage : EXIT.failed, markdown };
  }
}

export async function checkCommand(paths: string[], run: Run<CheckFlags>): Promise<number> {
  const { flags, options, output } = run;
  const baseUrl = flags.baseUrl === undefined ? baseUrlFromEnv() : parseBaseUrl(flags.baseUrl, '--base-url');
  if (flags.update && baseUrl)
    throw new ReeltakeError(
      'bad-input',
      '--update records the site itself, never a preview. Leave out --base-url and REELTAKE_BASE_URL.',
    );
  const files = paths.flatMap((path) =>
    statSync(path, { throwIfNoEntry: false })?.isDirectory() ? sitesIn(path) : path,
  );
  const sharedBrowser = new SharedBrowser(options, options.onNotice);
  const [outcomes, queue] = [[] as Outcome[], files.entries()];
  if (flags.markdown && flags.markdown !== process.env.GITHUB_STEP_SUMMARY) writeFileSync(flags.markdown, '');
  const work = async (): Promise<void> => {
    for (const [index, file] of queue)
      outcomes[index] = await checkOne(file, run, { baseUrl, sharedBrowser }, files.length > 1);
  };
  await Promise.all(Array.from({ length: flags.jobs ?? 1 }, work)).finally(() => sharedBrowser.close());
  const [passed = [], changed = []] = [EXIT.done, EXIT.changed].map((own) =>
    outcomes.filter(({ code }) => code === own),
  );
  const rest = files.length - passed.length - changed.length;
  const total = `${counted(files.length, 'site')}: ${flags.update ? `${passed.length} updated, ${rest} failed` : `${passed.length} passed, ${changed.length} changed, ${rest} not checked`}`;
  if (files.length > 1) output.say(`${total}.`);
  const sections = [...outcomes.filter((one) => !passed.includes(one)), ...passed].map(({ markdown }) => markdown);
  if (flags.markdown) appendFileSync(flags.markdown, [`## ${total}\n\n`, ...sections].join(''));
  return [EXIT.failed, EXIT.usage, EXIT.changed].find((own) => outcomes.some(({ code }) => code === own)) ?? EXIT.done;
}

export async function initCommand(folder: string, { output }: Run): Promise<number> {
  const { written, kept, updated, warnings } = scaffold(folder);
  output.print({ ok: true, written, kept, updated, warnings });
  const lines = [
    ...written.map((name) => `Wrote ${name}`),
    ...kept.map((name) => `${updated.includes(name) ? 'Added to' : 'Kept'} your ${name}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    `Next: ${installStep(folder)}, then npx reeltake add URL, then ${playwrightCommand(folder)}`,
  ];
  output.say(lines.join('\n'));
  return EXIT.done;
}
