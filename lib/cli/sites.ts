import { appendFileSync, statSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { addSite } from '../check/add-site';
import { baseUrlFromEnv, parseBaseUrl } from '../check/base-url';
import { type CheckOptions, checkAlone, resultOf } from '../check/check';
import { markdownReport, markdownText, textReport } from '../check/report';
import { installStep, playwrightCommand, scaffold } from '../check/scaffold';
import { accessOf, liveUrlOf } from '../check/site-access';
import { readSite, sitePathsIn } from '../check/site-file';
import type { UserSecret } from '../har/secrets/redactor';
import { failureOf } from '../video/playlist/results';
import { readDownloadRecording } from '../video-har/notes';
import { SharedBrowser } from '../web/browser/launch';
import { EXIT } from './output';
import type { Run } from './run';

export interface CheckFlags extends Pick<CheckOptions, 'baseUrl' | 'failOn' | 'ignore'> {
  maxAge?: number;
  markdown?: string;
}

/** A site file brings its own settings, under those of the command line. */
function targetOf(file: string, { flags, options }: Run<CheckFlags>): { har: string; options: CheckOptions } {
  const site = /\.json$/i.test(file) ? readSite(file) : undefined;
  const { url = site && liveUrlOf(site), failOn = site?.failOn, maxAge: maxAgeDays = site?.maxAgeDays } = flags;
  const ignore = [...(site?.ignore ?? []), ...(flags.ignore ?? [])];
  return {
    har: site?.recording ?? file,
    options: { ...site?.hints, ...options, ...(site && accessOf(site, options)), url, failOn, maxAgeDays, ignore },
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

export async function checkCommand(paths: string[], run: Run<CheckFlags>): Promise<number> {
  const { flags, options, output } = run;
  const baseUrl = flags.baseUrl === undefined ? baseUrlFromEnv() : parseBaseUrl(flags.baseUrl, '--base-url');
  const files = paths.flatMap((path) =>
    statSync(path, { throwIfNoEntry: false })?.isDirectory() ? sitesIn(path) : path,
  );
  const sharedBrowser = new SharedBrowser(options, options.onNotice);
  const addMarkdown = (text: string): void => (flags.markdown ? appendFileSync(flags.markdown, text) : undefined);
  const codes: number[] = [];
  if (flags.markdown && flags.markdown !== process.env.GITHUB_STEP_SUMMARY) writeFileSync(flags.markdown, '');
  try {
    for (const file of files) {
      try {
        const target = targetOf(file, run);
        const result = resultOf(await checkAlone(target.har, { ...target.options, baseUrl, sharedBrowser }));
        output.print(result, flags.quiet && result.ok ? undefined : textReport(result));
        if (flags.json) for (const warning of result.warnings) output.say(warning);
        addMarkdown(markdownReport(result));
        codes.push(result.ok ? EXIT.done : EXIT.changed);
      } catch (error) {
        options.signal.throwIfAborted();
        const failure = failureOf(flags.url ?? urlIn(file), error);
        output.result(failure, files.length > 1);
        addMarkdown(`### ${markdownText(failure.url)}: not checked\n\n${markdownText(failure.error.message)}\n\n`);
        codes.push(failure.error.code === 'bad-input' ? EXIT.usage : EXIT.failed);
      }
    }
  } finally {
    await sharedBrowser.close();
  }
  return [EXIT.failed, EXIT.usage, EXIT.changed].find((code) => codes.includes(code)) ?? EXIT.done;
}

export async function addCommand(
  url: string,
  { flags, options, output }: Run<{ name?: string; secret?: UserSecret[] }>,
): Promise<number> {
  const added = await addSite(url, flags.name, { ...options, secrets: flags.secret });
  output.print(added);
  output.say(
    `Wrote ${relative('.', added.site)} and ${relative('.', added.recording)}, for "${added.title}".\nReplay it with: ${playwrightCommand('.')} --project=replay`,
    'green',
  );
  for (const [name, what] of Object.entries(added.variables))
    output.say(`Set ${name} to ${what}. The site file has only this name, not the value.`);
  if (options.cookiesFromBrowser)
    output.say(
      "Warning: a site file cannot name your browser's cookies, so live checks will not be logged in. Add the site with --storage-state for that.",
    );
  for (const warning of added.warnings) output.say(`Warning: ${warning}`);
  return EXIT.done;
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
