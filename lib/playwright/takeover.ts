import type { Fixtures, PlaywrightTestArgs, PlaywrightTestOptions } from '@playwright/test';
import { displayUrl, printable } from '../base/text/printable';
import { waitingSettingsOf } from '../video/download';
import { checkOptions, SAVE_RULES, type SaveOptions } from '../video/options';
import {
  PLAYLIST_RULES,
  type PlaylistOptions,
  type PlaylistResult,
  savePlaylist,
} from '../video/playlist/download-playlist';
import type { SavedVideo } from '../video/save/job';
import { save } from '../video/save/save';
import { settingsOf } from '../video/settings';
import type { Survey } from '../video/survey/types';
import { RECON_RULES, type ReconFixtures, type ReconOptions, resolveUrl } from './recon';
import { type SessionFixtures, stageStep } from './session';
import type { TrackerFixtures } from './tracker';

export interface Takeover {
  /** Saves the survey's best rendition, or the one that `format` picks. Rejects with a `ReeltakeError`. */
  download(survey: Survey, options?: SaveOptions): Promise<SavedVideo>;
  /** Saves every video that a page holds or lists. A failed item is a result too: check each `ok`. */
  downloadPlaylist(url: string, options?: SaveOptions & ReconOptions & PlaylistOptions): Promise<PlaylistResult[]>;
}

export interface TakeoverFixtures {
  takeoverOptions: SaveOptions;
  takeover: Takeover;
}

export const takeoverFixtures: Fixtures<
  TakeoverFixtures,
  object,
  SessionFixtures & ReconFixtures & TrackerFixtures & PlaywrightTestArgs & PlaywrightTestOptions
> = {
  takeoverOptions: [{}, { option: true }],

  async takeover(
    { _engine, page, baseURL, tracker, _reconOptions: reconOptions, takeoverOptions, _session, _saveOverrides },
    use,
    testInfo,
  ) {
    await use({
      async download(survey, own) {
        const options = checkOptions({ outputDir: testInfo.outputPath(), ...takeoverOptions, ...own }, SAVE_RULES);
        const video = await stageStep(`takeover ${printable(survey.title)}`, page, () =>
          save(_session, survey, settingsOf({ ...options, ..._saveOverrides }), tracker),
        );
        await testInfo.attach('result', { body: JSON.stringify(video, null, 2), contentType: 'application/json' });
        return video;
      },
      async downloadPlaylist(address, own) {
        const options = checkOptions(
          { outputDir: testInfo.outputPath(), ...reconOptions, ...takeoverOptions, ...own },
          { ...RECON_RULES, ...SAVE_RULES, ...PLAYLIST_RULES },
        );
        const url = resolveUrl(address, baseURL);
        const settings = waitingSettingsOf({ ...options, ..._saveOverrides });
        const telling = { follow: () => ({ tracker }), notice: (message: string) => tracker.notice(message) };
        const results = await stageStep(`takeover ${displayUrl(url)}`, page, () =>
          savePlaylist(_session, url, settings, options, telling),
        );
        await testInfo.attach('results', { body: JSON.stringify(results, null, 2), contentType: 'application/json' });
        return results;
      },
    });
  },
};
