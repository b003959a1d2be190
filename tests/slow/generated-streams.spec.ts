// `npm run soak -- streams` runs 500 seeds, and `SEED=n` one of them with its files kept.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../fixtures/judge';
import { initSegment, mediaSegment } from '../../fixtures/streams/fmp4';
import { findMarks } from '../../fixtures/streams/marks';
import { PLAYER_PAGE, play } from '../../fixtures/streams/player';
import { describeRecipe, drawRecipe } from '../../fixtures/streams/recipe';
import { audioTrack, PITCH_HZ, videoTrack } from '../../fixtures/streams/sources';
import { expectedOf, layOutParts } from '../../fixtures/streams/timeline';
import { runStreamTrial } from '../../fixtures/streams/trial';
import { findFaults } from '../../fixtures/streams/verdict';
import { expect, test } from '../../fixtures/test';

/** One of each format, with an ad, a cut, a gap and a dying server among them. The last has overlaps in sound that is converted. */
const SEEDS = [1, 3, 6, 24, 37, 381];

// Skips where there is no ffmpeg.
test.beforeEach(() => void run('ffmpeg', ['-version']));

for (const seed of SEEDS) {
  test(`seed ${seed} plays and is saved right (${describeRecipe(drawRecipe(seed))})`, async ({
    page,
    serve,
    quick,
  }) => {
    const site = await serve({ '/': PLAYER_PAGE });
    await page.goto(site.url());
    const verdict = await runStreamTrial(drawRecipe(seed), { site, page, options: quick });
    expect(verdict).toEqual({ outcome: 'saved', played: expect.anything() });
  });
}

test.describe('the judge', () => {
  const plain = drawRecipe(0, { format: 'DASH', features: [] });

  /** Muxes the programme with ffmpeg, with these options for its sound and its output. */
  function faultsOf(
    folder: string,
    { sound = '', output = '', pitchHz = PITCH_HZ.programme, hasGap = false },
  ): string[] {
    for (const track of [videoTrack('128x72', false), audioTrack(pitchHz)])
      writeFileSync(
        join(folder, track.kind),
        Buffer.concat([initSegment(track), mediaSegment(track, track.samples, 0, 1)]),
      );
    run('ffmpeg', `-i video ${sound} -i audio -c copy ${output} film.mp4`.split(/ +/), folder);
    return findFaults(findMarks(join(folder, 'film.mp4')), { ...expectedOf(plain, layOutParts(plain)), hasGap });
  }

  test('passes a right file', ({ folder }) => {
    expect(faultsOf(folder, {})).toEqual([]);
  });

  test('fails sound that is 0.1 s late', ({ folder }) => {
    expect(faultsOf(folder, { sound: '-itsoffset 0.1' })).toEqual([expect.stringMatching(/^beeps at 0.30 /)]);
  });

  test('fails a short file that has every mark', ({ folder }) => {
    expect(faultsOf(folder, { output: '-t 11.55' })).toEqual([expect.stringMatching(/^lasts 11.5\d s, not 12.00/)]);
  });

  test('fails the wrong soundtrack', ({ folder }) => {
    expect(faultsOf(folder, { pitchHz: PITCH_HZ.wrong })).toEqual([expect.stringContaining('wrong sound')]);
  });

  test('fails a gap that has no warning', ({ folder }) => {
    expect(faultsOf(folder, { hasGap: true })).toEqual([expect.stringContaining('no warning')]);
  });

  test('says that a missing stream does not play', async ({ page, serve }) => {
    const site = await serve({ '/': PLAYER_PAGE });
    await page.goto(site.url());
    for (const path of ['/none.m3u8', '/none.mpd'])
      expect(await play(page, site.url(path))).toMatchObject({ plays: false });
  });
});
