import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { ReeltakeError } from '../errors';
import { makeFolder } from '../folders';
import { record } from '../har/commands';
import type { RecordOptions } from '../har/recorder';
import { packageRoot } from '../package-root';
import type { DownloadOptions } from '../pipeline/download';
import { idOf } from '../pipeline/naming';
import { parseTypedUrl } from '../pipeline/typed-url';
import { SITE_VERSION, type SiteFile } from './site-file';

export interface AddedSite {
  ok: true;
  url: string;
  title: string;
  site: string;
  recording: string;
}

const slugOf = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .slice(0, 60)
    .replace(/^-|-$/g, '');

/** Writes a site file and its sample recording under the current folder. */
export async function addSite(
  typed: string,
  chosenName: string | undefined,
  options: DownloadOptions & RecordOptions,
): Promise<AddedSite> {
  const { url } = parseTypedUrl(typed);
  const name = chosenName ?? slugOf(`${new URL(url).hostname.replace(/^www\./, '')} ${idOf(url)}`);
  if (!/^\w[\w.-]*$/.test(name))
    throw new ReeltakeError('bad-input', `"${name}" cannot name a site. Use letters, digits and dashes.`);
  const [site, recording] = [resolve('fixtures/sites', `${name}.json`), resolve('har/sites', `${name}.har`)];
  if (existsSync(site))
    throw new ReeltakeError(
      'bad-input',
      `${site} exists already. Choose another --name, or refresh its recording with PW_NET_MODE=record.`,
    );

  const outputDir = mkdtempSync(join(tmpdir(), 'reeltake-'));
  const video = await record(typed, recording, { media: 'sample', ...options, outputDir }).finally(() =>
    rmSync(outputDir, { recursive: true, force: true }),
  );
  const fromSite = (path: string): string => relative(dirname(site), path).replaceAll('\\', '/');
  const { titleSelector, playSelector, urlGlob, waitMs, adWaitMs, blockHosts, storageState } = options;
  const hints = { titleSelector, playSelector, urlGlob, waitMs, adWaitMs, blockHosts };
  const file: SiteFile = {
    version: SITE_VERSION,
    url,
    storageState: storageState && fromSite(storageState),
    hints: Object.values(hints).some((hint) => hint !== undefined) ? hints : undefined,
    expect: {
      minHeight: video.height,
      title: video.title,
      durationSeconds: video.durationSeconds && Math.max(1, Math.round(video.durationSeconds)),
    },
  };
  const $schema = fromSite(
    packageRoot === process.cwd() ? 'site.schema.json' : 'node_modules/reeltake/site.schema.json',
  );
  makeFolder(dirname(site));
  writeFileSync(site, `${JSON.stringify({ $schema, ...file }, null, 2)}\n`);
  return { ok: true, url, title: video.title, site, recording };
}
