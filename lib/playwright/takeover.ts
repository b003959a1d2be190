import type { Fixtures, PlaywrightTestArgs } from '@playwright/test';
import type { SavedVideo } from '../pipeline/job';
import { checkOptions, SAVE_RULES, type SaveOptions } from '../pipeline/options';
import { save } from '../pipeline/save';
import { settingsOf } from '../pipeline/settings';
import type { Survey } from '../survey/types';
import { printable } from '../text/printable';
import { type SessionFixtures, stageStep } from './session';
import type { TrackerFixtures } from './tracker';

export interface Takeover {
  /** Saves the survey's best rendition, or the one that `format` picks. Rejects with a `ReeltakeError`. */
  download(survey: Survey, options?: SaveOptions): Promise<SavedVideo>;
}

export interface TakeoverFixtures {
  takeoverOptions: SaveOptions;
  takeover: Takeover;
}

export const takeoverFixtures: Fixtures<
  TakeoverFixtures,
  object,
  SessionFixtures & TrackerFixtures & PlaywrightTestArgs
> = {
  takeoverOptions: [{}, { option: true }],

  async takeover({ _engine, page, tracker, takeoverOptions, _session, _saveOverrides }, use, testInfo) {
    await use({
      async download(survey, own) {
        const options = checkOptions({ outputDir: testInfo.outputPath(), ...takeoverOptions, ...own }, SAVE_RULES);
        const video = await stageStep(`takeover ${printable(survey.title)}`, page, () =>
          save(_session, survey, settingsOf({ ...options, ..._saveOverrides }), tracker),
        );
        await testInfo.attach('result', { body: JSON.stringify(video, null, 2), contentType: 'application/json' });
        return video;
      },
    });
  },
};
