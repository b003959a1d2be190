import { expect, test } from '@playwright/test';
import { findListings } from '../../lib/video/recon/probe/listed';
import { isContent, rankVideos } from '../../lib/video/recon/ranking/rank';
import { compareRenditions } from '../../lib/video/survey/renditions';

/** Evidence from a list of `[name, how it is shown]`. Each clip is sharper than the one before. */
function evidenceOf(clips) {
  const appearances = clips.map(([name, { width = 640, y = 0, durationSeconds = 300, ...more }], order) => ({
    src: `http://a.test/${name}.mp4`,
    alternatives: [],
    rect: { x: 0, y, width, height: (width * 9) / 16 },
    isShown: true,
    hasPlayed: true,
    hasControls: true,
    durationSeconds,
    frame: 0,
    order,
    identity: 'page',
    ...more,
  }));
  for (const appearance of appearances)
    appearance.next = appearances.find(({ src }) => src.includes(`/${appearance.followedBy}.`));
  const sources = appearances.map(({ src, durationSeconds, order, isSound }) => ({
    request: { url: src, headers: {} },
    aliases: [src],
    frame: 0,
    order,
    requestedBy: 'element',
    listings: [],
    renditions: [{ kind: 'file', hasVideo: !isSound, height: 360 * (order + 1), durationSeconds }],
  }));
  return { appearances, sources };
}

const AMBIENT = { muted: true, loop: true, hasControls: false };
for (const [what, film, other] of [
  ['a larger muted loop', { width: 480 }, { ...AMBIENT, width: 1280, durationSeconds: 20 }],
  ['a smaller player', {}, { width: 300 }],
  ['a much shorter clip of the same size', {}, { durationSeconds: 10 }],
  ['a longer clip in a sidebar', { durationSeconds: 20 }, { isAside: true, durationSeconds: 900, width: 400 }],
  ['a preview inside a link', { durationSeconds: 5 }, { inLink: true, muted: true, hasControls: false }],
  ['a marked ad', { durationSeconds: 8 }, { isAd: true, width: 1000, durationSeconds: 30 }],
  ['the pre-roll before it', { durationSeconds: 40 }, { followedBy: 'film', ranOut: true, durationSeconds: 15 }],
  ['what plays after it', { followedBy: 'other', ranOut: true, durationSeconds: 30 }, { identity: 'next page' }],
  [
    'a larger, longer one that floats',
    { width: 400, y: 4000, hasPlayed: false },
    { isFloating: true, durationSeconds: 900 },
  ],
  ['a popup', {}, { inPopup: true, width: 1000 }],
  ['a hidden player', { width: 320 }, { isShown: false }],
  ['its twin far down the page', {}, { y: 4000 }],
]) {
  test(`the film beats ${what}`, () => {
    const clips = [
      ['film', film],
      ['other', other],
    ];
    for (const order of [clips, clips.toReversed()]) {
      const [first, second] = rankVideos(evidenceOf(order));
      expect(first.appearance.src).toContain('/film.');
      expect(isContent(second) && second.score >= first.score).toBe(false);
    }
  });
}

test('an ad alone is not content, and a short video alone is', () => {
  expect(
    [{ isAd: true, durationSeconds: 15 }, { durationSeconds: 1 }].map((how) =>
      isContent(rankVideos(evidenceOf([['clip', how]]))[0]),
    ),
  ).toEqual([false, true]);
});

test('an element that names a manifest, and is then fed it by script, shows one video', () => {
  const { appearances, sources } = evidenceOf([['stream', {}]]);
  const fed = { ...appearances[0], src: 'blob:http://a.test/1', order: 1 };
  const declared = { ...appearances[0], hasPlayed: false, durationSeconds: undefined, next: fed };
  expect(rankVideos({ appearances: [declared, fed], sources })).toMatchObject([{ appearance: fed, sources }]);
});

test('a list is one video if its labels are qualities, and several if they are titles', () => {
  const familiesIn = (key, labelKey, labels) => {
    const list = labels.map((label, index) => ({ [labelKey]: label, url: `/${index}.mp4` }));
    return new Set(findListings(JSON.stringify({ [key]: list }), 'http://a.test/', 'api').map(({ family }) => family))
      .size;
  };
  expect(familiesIn('list', 'name', ['流畅', '超清 1080P'])).toBe(1);
  expect(familiesIn('list', 'title', ['Niedrige Qualität', 'Hoch (720p)'])).toBe(1);
  expect(familiesIn('quality', 'name', ['Gyenge', 'Kiváló'])).toBe(1);
  expect(familiesIn('list', 'title', ['Low tide', 'High tide'])).toBe(2);
  expect(familiesIn('files', 'name', ['Harbour', 'Cliffs'])).toBe(2);
  expect(familiesIn('data', 'label', ['港', '崖'])).toBe(2);
});

test('renditions go by true picture size, not by bytes', () => {
  const rendition = (height, more) => ({ kind: 'file', hasVideo: true, width: height * 2, height, ...more });
  const best = [
    rendition(720, { size: 10 }),
    rendition(720, { hasAudio: false, size: 99 }),
    rendition(360, { size: 999 }),
    rendition(1080, { problem: {} }),
  ];
  expect(best.toReversed().sort(compareRenditions)).toEqual(best);
});

const SOUND = { isSound: true, isShown: false, hasControls: false, wasStarted: true, width: 0 };
const SLIDES = { width: 900, hasAudio: false, playedAt: 1000 };
const SPEAKER = { width: 320, hasAudio: true, playedAt: 1050 };
/** Each clip is its name, how it is shown and its role. The one that is saved comes first. */
const CASTS = {
  'a podcast': [['episode', SOUND, 'own']],
  'a podcast under a background loop': [
    ['episode', SOUND, 'own'],
    ['waves', { ...AMBIENT, width: 1280, durationSeconds: 9 }, 'loop'],
  ],
  'a click': [['tick', { ...SOUND, durationSeconds: 0.2 }, 'effect']],
  'looping music': [['tune', { ...SOUND, loop: true }, 'effect']],
  'music that started by itself': [['tune', { ...SOUND, wasStarted: false }, 'effect']],
  'an article read aloud beside a video': [
    ['film', { durationSeconds: 20 }, 'own'],
    ['text', { ...SOUND, isShown: true, hasControls: true, width: 300 }, 'own'],
  ],
  'a lecture': [
    ['slides', SLIDES, 'own'],
    ['speaker', SPEAKER, 'view'],
  ],
  'a lecture of three views': [
    ['slides', SLIDES, 'own'],
    ['board', { ...SLIDES, width: 500 }, 'view'],
    ['speaker', SPEAKER, 'view'],
  ],
  'two videos that were started in turn': [
    ['one', SLIDES, 'own'],
    ['two', { ...SPEAKER, playedAt: 2000 }, 'own'],
  ],
  'one that plays by itself, and one that is pressed': [
    ['one', { ...SLIDES, wasDue: true }, 'own'],
    ['two', { ...SPEAKER, wasStarted: true }, 'own'],
  ],
  'two that were pressed in quick turn': [
    ['one', { ...SLIDES, playedAtPress: 1 }, 'own'],
    ['two', { ...SPEAKER, playedAtPress: 2 }, 'own'],
  ],
  'two that are both heard': [
    ['one', { ...SLIDES, hasAudio: true }, 'own'],
    ['two', SPEAKER, 'own'],
  ],
  'two of different lengths': [
    ['one', SLIDES, 'own'],
    ['two', { ...SPEAKER, durationSeconds: 100 }, 'own'],
  ],
  'a lesson called next-steps, after a pre-roll': [
    ['next-steps', {}, 'own'],
    ['spot', { followedBy: 'next-steps', ranOut: true, durationSeconds: 15 }, 'ad'],
  ],
  'a lesson called background-images': [
    ['background-images', {}, 'own'],
    ['intro', { width: 480 }, 'own'],
  ],
  'a lesson called ad-hoc-networks': [['ad-hoc-networks', { durationSeconds: 100 }, 'own']],
  'a file called nothing but ad': [['ad-15s', { durationSeconds: 15 }, 'ad']],
  'a preview in a link': [
    ['film', {}, 'own'],
    ['other', { inLink: true, muted: true, hasControls: false }, 'preview'],
  ],
  'a floating player': [
    ['film', {}, 'own'],
    ['other', { isFloating: true }, 'related'],
  ],
};

test('each player has one role, by what it does', () => {
  for (const [name, clips] of Object.entries(CASTS))
    for (const order of [clips, clips.toReversed()]) {
      const roles = rankVideos(evidenceOf(order)).map(({ appearance, role }) => [
        /([\w-]+)\.mp4/.exec(appearance.src)[1],
        role,
      ]);
      expect.soft(roles, name).toEqual(clips.map(([clip, , role]) => [clip, role]));
    }
});
