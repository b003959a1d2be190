import { writeFileSync } from 'node:fs';
import type { Fixtures, Page, PlaywrightTestArgs, PlaywrightTestOptions } from '@playwright/test';
import { ReeltakeError } from '../base/errors';
import { displayUrl } from '../base/text/printable';
import { inspectWhenStarted, waitingSettingsOf } from '../video/download';
import { inspectIn } from '../video/inspect';
import { checkOptions, HINT_RULES, TRANSFER_RULES, type TransferOptions } from '../video/options';
import { playlists } from '../video/playlist/download-playlist';
import type { Hints, Recipe } from '../video/recon/hints';
import type { Playlist } from '../video/recon/list/types';
import { summarize } from '../video/survey/summary';
import type { Survey } from '../video/survey/types';
import { WAIT_RULES, type WaitingSettings, type WaitOptions } from '../video/wait-for-video';
import { takeScreenshot } from '../web/browser/screenshot';
import { parseTypedUrl } from '../web/session/typed-url';
import { type SessionFixtures, stageStep } from './session';

export type ReconOptions = Hints & TransferOptions & WaitOptions;

export const RECON_RULES = { ...HINT_RULES, ...TRANSFER_RULES, ...WAIT_RULES };

export const resolveUrl = (address: string, baseURL: string | undefined): string =>
  parseTypedUrl(URL.parse(address, baseURL)?.href.match(/^http.*/)?.[0] ?? address).url;

export interface Recon {
  /** Opens the URL in the test's own page. A relative one follows `baseURL`. */
  inspect(url: string, options?: ReconOptions): Promise<Survey>;
  /** Lists every video that the page holds or lists, and visits none. */
  inspectPlaylist(url: string, options?: ReconOptions): Promise<Playlist>;
}

export interface ReconFixtures {
  reconOptions: ReconOptions;
  recipes: readonly Recipe[];
  /** `reconOptions`, with the recipes. */
  _reconOptions: ReconOptions;
  recon: Recon;
}

export const reconFixtures: Fixtures<
  ReconFixtures,
  object,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions
> = {
  reconOptions: [{}, { option: true }],

  recipes: [[], { option: true }],

  _reconOptions: [
    ({ reconOptions, recipes }, use) => {
      if (!Array.isArray(recipes))
        throw new ReeltakeError(
          'bad-input',
          'The option "recipes" must be a list. test.use takes a list of two or more for a value and its settings, so write recipes: [[first, second], { scope: \'test\' }].',
        );
      return use({ ...reconOptions, recipes: [...(reconOptions.recipes ?? []), ...recipes] });
    },
    { box: true },
  ],

  async recon({ _engine, page, baseURL, _reconOptions: reconOptions, _session }, use, testInfo) {
    const onNoVideo = async (shown: Page): Promise<string | undefined> => {
      const path = testInfo.outputPath(`no-video-${testInfo.attachments.length}.png`);
      const body = await takeScreenshot(shown, 'png');
      if (!body) return undefined;
      writeFileSync(path, body);
      testInfo.attachments.push({ name: 'page with no video', path, contentType: 'image/png' });
      return path;
    };
    const settingsWith = (own?: ReconOptions): WaitingSettings =>
      waitingSettingsOf(checkOptions({ ...reconOptions, ...own }, RECON_RULES));
    await use({
      async inspectPlaylist(address, own) {
        const [url, settings] = [resolveUrl(address, baseURL), settingsWith(own)];
        return stageStep(`recon ${displayUrl(url)}`, page, () => playlists().readPlaylist(_session, url, settings));
      },
      async inspect(address, own) {
        const [url, settings] = [resolveUrl(address, baseURL), settingsWith(own)];
        const survey = await stageStep(`recon ${displayUrl(url)}`, page, () =>
          inspectWhenStarted(_session, url, settings, undefined, (...args) => inspectIn(...args, onNoVideo)),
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
