import { writeFileSync } from 'node:fs';
import type { Fixtures, Page, PlaywrightTestArgs, PlaywrightTestOptions } from '@playwright/test';
import { takeScreenshot } from '../browser/screenshot';
import { inspectWhenStarted, waitingSettingsOf } from '../pipeline/download';
import { inspectIn } from '../pipeline/inspect';
import { checkOptions, HINT_RULES, TRANSFER_RULES, type TransferOptions } from '../pipeline/options';
import { parseTypedUrl } from '../pipeline/typed-url';
import { WAIT_RULES, type WaitOptions } from '../pipeline/wait-for-video';
import type { Hints } from '../recon/inspect';
import { summarize } from '../survey/summary';
import type { Survey } from '../survey/types';
import { displayUrl } from '../text/printable';
import { type SessionFixtures, stageStep } from './session';

export type ReconOptions = Hints & TransferOptions & WaitOptions;

export interface Recon {
  /** Opens the URL in the test's own page. A relative one follows `baseURL`. */
  inspect(url: string, options?: ReconOptions): Promise<Survey>;
}

export interface ReconFixtures {
  reconOptions: ReconOptions;
  recon: Recon;
}

export const reconFixtures: Fixtures<
  ReconFixtures,
  object,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions
> = {
  reconOptions: [{}, { option: true }],

  async recon({ _engine, page, baseURL, reconOptions, _session }, use, testInfo) {
    const onNoVideo = async (shown: Page): Promise<string | undefined> => {
      const path = testInfo.outputPath(`no-video-${testInfo.attachments.length}.png`);
      const body = await takeScreenshot(shown, 'png');
      if (!body) return undefined;
      writeFileSync(path, body);
      testInfo.attachments.push({ name: 'page with no video', path, contentType: 'image/png' });
      return path;
    };
    await use({
      async inspect(address, own) {
        const options = checkOptions({ ...reconOptions, ...own }, { ...HINT_RULES, ...TRANSFER_RULES, ...WAIT_RULES });
        const { url } = parseTypedUrl(URL.parse(address, baseURL)?.href.match(/^http.*/)?.[0] ?? address);
        const survey = await stageStep(`recon ${displayUrl(url)}`, page, () =>
          inspectWhenStarted(_session, url, waitingSettingsOf(options), undefined, (...args) =>
            inspectIn(...args, onNoVideo),
          ),
        );
        await testInfo.attach('survey', {
          body: JSON.stringify(summarize(survey), null, 2),
          contentType: 'application/json',
        });
        return survey;
      },
    });
  },
};
