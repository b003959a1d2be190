import { existsSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { makeFolder } from '../base/folders';
import { packageRoot } from '../base/package-root';
import { hasPlaceholder, PLACEHOLDER } from '../har/secrets/placeholder';
import { Redactor } from '../har/secrets/redactor';
import type { DownloadOptions } from '../video/download';
import { idOf } from '../video/save/names/naming';
import type { RecordOptions } from '../video-har/download-recorder';
import { readDownloadRecording } from '../video-har/notes';
import { parseTypedUrl } from '../web/session/typed-url';
import { DEFAULT_DEVICES } from './devices';
import { expectationsOf } from './expectations';
import { storeAccess } from './site-access';
import type { SiteFile } from './site-file';
import { recordPage } from './update';

export interface AddedSite {
  ok: true;
  url: string;
  title: string;
  site: string;
  recording: string;
  /** The environment variables that later runs need, each with what it must hold. */
  variables: Record<string, string>;
  warnings: string[];
}

const slugOf = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .slice(0, 60)
    .replace(/^-|-$/g, '');

export const SITES_FOLDER = 'fixtures/sites';

/** The address as a site file holds it, with no login and no secret. */
export function storedUrlOf(typed: string, { secrets }: RecordOptions): string {
  const { url } = parseTypedUrl(typed);
  return new Redactor(secrets).learn([{ url, requestHeaders: {}, headers: {} }]).url(url);
}

function nameOf(typed: string, options: RecordOptions): string {
  const url = storedUrlOf(typed, options);
  return slugOf(`${new URL(url).hostname.replace(/^www\./, '')} ${idOf(url).replace(PLACEHOLDER, '')}`);
}

/** Two pages of one site may end alike, as `/a/intro` and `/b/intro` do. */
export function freeName(typed: string, options: RecordOptions): string {
  let name = nameOf(typed, options);
  for (let number = 2; existsSync(resolve(SITES_FOLDER, `${name}.json`)); number++)
    name = `${nameOf(typed, options)}-${number}`;
  return name;
}

/** Writes a site file and its sample recording under the current folder. */
export async function addSite(
  typed: string,
  chosenName: string | undefined,
  options: DownloadOptions & RecordOptions,
): Promise<AddedSite> {
  const { url, ...login } = parseTypedUrl(typed);
  const name = chosenName ?? nameOf(typed, options);
  if (!/^\w[\w.-]*$/.test(name))
    throw new ReeltakeError('bad-input', `"${name}" cannot name a site. Use letters, digits and dashes.`);
  const [site, recording] = [resolve(SITES_FOLDER, `${name}.json`), resolve('har/sites', `${name}.har`)];
  if (existsSync(site))
    throw new ReeltakeError(
      'bad-input',
      `${site} exists already. Choose another --name, or refresh its recording with "reeltake check --update".`,
    );

  const video = await recordPage(typed, recording, options);
  const fromSite = (path: string): string => relative(dirname(site), path).replaceAll('\\', '/');
  const { titleSelector, playSelector, urlGlob, waitMs, adWaitMs, blockHosts, storageState } = options;
  const hints = { titleSelector, playSelector, urlGlob, waitMs, adWaitMs, blockHosts };
  const cookies = options.cookies && fromSite(options.cookies);
  // The recording's survey has lost its secrets, so the expectations are taken from there.
  const recorded = readDownloadRecording(recording);
  const survey = recorded.notes?.surveys[0];
  const hidesUrl = hasPlaceholder(recorded.url ?? '');
  const storedUrl = (hidesUrl && recorded.url) || url;
  const { access, secrets, variables } = storeAccess(name, { ...options, ...login, cookies }, hidesUrl);
  const file: SiteFile = {
    version: 2,
    url: storedUrl,
    devices: DEFAULT_DEVICES,
    storageState: storageState && fromSite(storageState),
    access,
    secrets,
    hints: Object.values(hints).some((hint) => hint !== undefined) ? hints : undefined,
    expect: survey && { ...expectationsOf(survey), kind: undefined },
  };
  const $schema = fromSite(
    packageRoot === process.cwd() ? 'site.schema.json' : 'node_modules/reeltake/site.schema.json',
  );
  makeFolder(dirname(site));
  writeFileSync(site, `${JSON.stringify({ $schema, ...file }, null, 2)}\n`);
  const warnings = [storageState, options.cookies].flatMap((path) =>
    path ? `Live visits read ${path}. Keep it out of git.` : [],
  );
  return { ok: true, url: storedUrl, title: video.title, site, recording, variables, warnings };
}
