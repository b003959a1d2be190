import { log } from '@seontechnologies/playwright-utils/log';
import { ffprobe, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { clipPath } from '../../mock-site/clips';

test.use({ har: true });

test('the lecture downloads', async ({ recon, takeover, tracker }) => {
  const survey = await recon.inspect('/watch/7');
  await log.info(`Recon chose ${survey.best.id} of ${survey.candidates.length}`);
  const video = await takeover.download(survey);
  expect(hashOf(video.file)).toBe(hashOf(clipPath('main-720.mp4')));
  expect(tracker.snapshot().percent).toBe(100);
});

test('a playlist downloads', async ({ recon, takeover }) => {
  const video = await takeover.download(await recon.inspect('/clips/ts-720/index.m3u8'));
  expect([video.kind, ffprobe(video.file).video.frames]).toEqual(['hls', 60]);
});

test('the player plays and seeks', async ({ page, interceptNetworkCall, recurse }) => {
  const api = interceptNetworkCall({ url: '**/api/videos/7' });
  await page.goto('/watch/7');
  expect((await api).responseJson.sources).toHaveLength(3);
  await page.getByRole('button', { name: 'Play' }).click();
  const video = page.locator('video');
  const playsPast = (seconds) =>
    recurse(
      () => video.evaluate(({ currentTime }) => currentTime),
      (time) => time > seconds,
      { interval: 50 },
    );
  await playsPast(0.1);
  await video.evaluate((element) => Object.assign(element, { currentTime: 5 }) && undefined);
  await playsPast(5.1);
  await expect(video).toHaveJSProperty('error', null);
});

test('a fault can be laid over a replay', async ({ recon, takeover, network }) => {
  network.use({ match: { from: 'takeover' }, nth: 3, times: 2, respond: { status: 500 } });
  const video = await takeover.download(await recon.inspect('/watch/7'), { pieceBytes: 8000, retryDelayMs: 10 });
  expect(hashOf(video.file)).toBe(hashOf(clipPath('main-720.mp4')));
  await expect(network).toHaveRequested({ from: 'takeover' }, { times: 2, with: { status: 500 } });
});
