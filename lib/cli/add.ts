import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { displayUrl } from '../base/text/printable';
import { type AddedSite, addSite, freeName, SITES_FOLDER, storedUrlOf } from '../check/add-site';
import { readSite, sitePathsIn } from '../check/site-file';
import { readSitemap } from '../check/sitemap';
import type { UserSecret } from '../har/secrets/redactor';
import { inspectPlaylist } from '../video/playlist/download-playlist';
import { failureOf } from '../video/playlist/results';
import { readPipedUrlList, readUrlList } from '../video/playlist/url-list';
import { ACCESS_WALL } from '../video/recon/diagnose';
import { SharedBrowser } from '../web/browser/launch';
import { EXIT } from './output';
import type { Run } from './run';

export interface AddFlags {
  name?: string;
  secret?: UserSecret[];
  batchFile?: string;
  sitemap?: string;
  yesPlaylist?: boolean;
}

async function addressesOf(typed: string[], { flags, options, output }: Run<AddFlags>): Promise<string[]> {
  const { batchFile, sitemap, yesPlaylist } = flags;
  const listed = batchFile === '-' ? await readPipedUrlList(options.signal) : batchFile ? readUrlList(batchFile) : [];
  const all = [...typed, ...listed.map(({ url }) => url), ...(sitemap ? await readSitemap(sitemap, options) : [])];
  const pages: string[] = [];
  for (const url of yesPlaylist ? all : []) {
    const { items, warnings } = await inspectPlaylist(url, options);
    for (const warning of warnings) output.say(`Warning: ${warning}`);
    pages.push(...items.map((item) => item.url));
  }
  return [...new Set(yesPlaylist ? pages : all)];
}

function tell(added: AddedSite, { output }: Run<AddFlags>): void {
  output.print(added);
  output.say(
    `Wrote ${relative('.', added.site)} and ${relative('.', added.recording)}, for "${added.title}".`,
    'green',
  );
  for (const [name, what] of Object.entries(added.variables))
    output.say(`Set ${name} to ${what}. The site file has only this name, not the value.`);
  for (const warning of added.warnings) output.say(`Warning: ${warning}`);
}

/** Passes over the pages that are there already, and those with no video. Returns the exit code. */
async function addEach(urls: string[], run: Run<AddFlags>): Promise<number> {
  const { flags, options, output } = run;
  const counts = { added: 0, known: 0, empty: 0, failed: 0 };
  const known = new Set(existsSync(SITES_FOLDER) ? sitePathsIn(SITES_FOLDER).map((path) => readSite(path).url) : []);
  for (const url of urls) {
    const own = { ...options, secrets: flags.secret };
    try {
      if (known.has(storedUrlOf(url, own))) counts.known++;
      else {
        tell(await addSite(url, freeName(url, own), own), run);
        counts.added++;
      }
    } catch (error) {
      options.signal.throwIfAborted();
      const isEmpty = error instanceof ReeltakeError && error.code === 'no-video' && error.cause !== ACCESS_WALL;
      if (isEmpty) output.say(`No video on ${displayUrl(url)}`);
      else output.result(failureOf(url, error), true);
      counts[isEmpty ? 'empty' : 'failed']++;
    }
  }
  output.say(
    `Summary: ${counts.added} added, ${counts.known} there already, ${counts.empty} with no video, ${counts.failed} failed.`,
  );
  return counts.failed || !(counts.added + counts.known) ? EXIT.failed : EXIT.done;
}

export async function addCommand(typed: string[], run: Run<AddFlags>): Promise<number> {
  const { flags, output } = run;
  const isMany = typed.length > 1 || Boolean(flags.batchFile || flags.sitemap || flags.yesPlaylist);
  if (isMany && flags.name)
    throw new ReeltakeError('bad-input', '--name is for one page. Leave it out to add several.');
  const options = { ...run.options, sharedBrowser: new SharedBrowser(run.options, run.options.onNotice) };
  try {
    const urls = await addressesOf(typed, { ...run, options });
    if (!urls[0])
      throw new ReeltakeError('bad-input', 'There is no page to add. Pass a URL, -a FILE or --sitemap URL.');
    if (options.cookiesFromBrowser)
      output.say(
        "Warning: a site file cannot name your browser's cookies, so live checks will not be logged in. Add the site with --storage-state for that.",
      );
    if (isMany) return await addEach(urls, { ...run, options });
    tell(await addSite(urls[0], flags.name, { ...options, secrets: flags.secret }), run);
    if (options.recipes)
      output.say(
        'A site file names no recipe. Give its tests the option "recipes", and "reeltake check" the flag --recipe.',
      );
    output.say(`Check it with: reeltake check ${SITES_FOLDER}`);
    return EXIT.done;
  } finally {
    await options.sharedBrowser.close();
  }
}
