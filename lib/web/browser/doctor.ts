import { toReeltakeError } from '../../base/errors';
import { version } from '../../base/package-root';
import { supportedCodecs } from './decoders/codecs';
import { findBrowser } from './find';
import { noBrowserError } from './install/ensure';
import { type LaunchSettings, launchBrowser } from './launch';

export interface Finding {
  state: 'ok' | 'warning' | 'missing';
  subject: string;
  detail: string;
  fix?: string;
}

async function browserFindings(settings: LaunchSettings): Promise<Finding[]> {
  const notices: string[] = [];
  const found = findBrowser(settings.browser);
  if (!found) throw noBrowserError();
  const { path, source } = found;
  const browser = await launchBrowser({ ...settings, browser: path }, (notice) => notices.push(notice));
  try {
    const codecs = Object.entries(await supportedCodecs(await browser.newPage()));
    const named = (plays: boolean): string[] =>
      codecs.filter(([, supported]) => supported === plays).map(([name]) => name);
    const playsMost = named(true).includes('H.264') && named(true).includes('AAC');
    const lacksSandbox = process.getuid?.() === 0 || notices.some((notice) => notice.includes('sandbox'));
    return [
      { state: 'ok', subject: 'browser', detail: `${path} ${browser.version()} (${source})` },
      {
        state: playsMost ? 'ok' : 'warning',
        subject: 'codecs',
        detail: named(true).join(', ') + (named(false).length ? `; not ${named(false).join(', ')}` : ''),
        fix: playsMost ? undefined : 'most players need H.264 and AAC. Pass a Chrome or Edge with --browser.',
      },
      {
        state: lacksSandbox ? 'warning' : 'ok',
        subject: 'sandbox',
        detail: lacksSandbox ? 'off' : 'on',
        fix: lacksSandbox ? 'run as a user other than root, on a system that allows user namespaces.' : undefined,
      },
    ];
  } finally {
    await browser.close();
  }
}

/** What is installed, and the fix for what is not. */
export async function diagnoseSetup(settings: LaunchSettings): Promise<Finding[]> {
  const browser = await browserFindings(settings).catch((error): Finding[] => {
    const [detail = '', fix] = toReeltakeError(error).message.split(/(?<=\.) (?=[A-Z])(.*)/s);
    return [{ state: 'missing', subject: 'browser', detail, fix }];
  });
  return [{ state: 'ok', subject: 'reeltake', detail: `${version} on Node ${process.versions.node}` }, ...browser];
}
