import { expect, test } from '@playwright/test';
import { surveyOf } from '../../fixtures/surveys';
import { selectCandidate } from '../../lib/video/survey/select';

const LADDER = surveyOf([
  { height: 1080, codecs: 'vp9', codec: 'VP9', container: 'webm', size: 90e6 },
  { height: 720, size: 50e6 },
  { height: 720, kind: 'hls', bitrate: 2e6 },
  { height: 360, size: 10e6 },
  { height: 2160, problem: { code: 'drm', message: 'Protected.' } },
  { height: 240, differences: ['lasts 30.0 s, and the page plays 300.0 s'] },
  { hasVideo: false, size: 5e6 },
]);

for (const [choice, id] of [
  [{}, '1080p'],
  [{ format: 'worst' }, '360p'],
  [{ format: 'bestaudio' }, 'audio'],
  [{ format: 'best.2' }, '720p'],
  [{ format: 'hls-720p' }, 'hls-720p'],
  [{ format: 'mp4' }, '720p'],
  [{ format: 'best[height<=720]' }, '720p'],
  [{ format: 'best[height<=720][protocol*=m3u8]' }, 'hls-720p'],
  [{ format: 'best[height>4000]/best[filesize<20M]' }, '360p'],
  [{ format: '(bv+ba)[height<=480]' }, '360p'],
  [{ formatSort: 'res:720' }, '720p'],
  [{ formatSort: '+res' }, '360p'],
  [{ formatSort: 'size~45M' }, '720p'],
  [{ formatSort: 'vcodec:h264' }, '720p'],
]) {
  test(`${JSON.stringify(choice)} picks ${id}`, () => expect(selectCandidate(LADDER, choice).id).toBe(id));
}

for (const [choice, words] of [
  [{ format: '2160p' }, 'Protected'],
  [{ format: '480p' }, 'There are: 1080p, 720p'],
  [{ format: 'best,worst' }, 'several formats'],
  [{ format: 'best[rating>3]' }, 'does not support the filter'],
  [{ formatSort: 'colour' }, '-S does not support'],
]) {
  test(`${JSON.stringify(choice)} is refused`, () => expect(() => selectCandidate(LADDER, choice)).toThrow(words));
}

test('an id picks its own video, and a video that is not there is refused', () => {
  const survey = surveyOf([{ height: 720 }], [{ height: 1080 }, { height: 360 }]);
  expect(selectCandidate(survey, { format: 'v2-360p' })).toMatchObject({ video: 2, height: 360 });
  expect(selectCandidate(survey, {}, 2).height).toBe(1080);
  expect(() => selectCandidate(survey, {}, 3)).toThrow('no video 3');
});

test('a rendition with a special purpose is picked only by its id, or for lack of another', () => {
  const signed = { height: 1080, purpose: 'signing' };
  expect(selectCandidate(surveyOf([signed, { height: 360 }])).id).toBe('360p');
  expect(selectCandidate(surveyOf([signed, { height: 360 }]), { format: '1080p-signing' }).height).toBe(1080);
  expect(selectCandidate(surveyOf([signed])).height).toBe(1080);
});
