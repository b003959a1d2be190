import { expect, test } from '@playwright/test';
import { subtitleFragment, subtitleInit, ttml, wvttSample } from '../../fixtures/subtitle-segments';
import { bufferSource } from '../../lib/base/bytes/byte-source';
import { placeChapters } from '../../lib/media/chapters';
import { plainSegment } from '../../lib/media/segment';
import { joinSubtitles } from '../../lib/media/subtitles/cues';
import { subtitleText } from '../../lib/media/subtitles/formats';
import { srtOf } from '../../lib/media/subtitles/srt';

/** Joins segments of two seconds each, and returns the cues. */
async function cuesOf(bodies, { init, period, shifts = [] }: Record<string, never> = {}) {
  const parts = bodies.map(async (body, index) => {
    const startSeconds = (period?.startSeconds ?? 0) + 2 * index;
    const segment = { startSeconds, durationSeconds: 2, discontinuity: 0, period };
    const plain = await plainSegment(bufferSource(Buffer.from(body)));
    return { segment, text: await subtitleText({ segment, init, ...plain }) };
  });
  const joined = joinSubtitles(await Promise.all(parts), shifts);
  return joined.replaceAll('00:00:', '').trim().split('\n\n').slice(1);
}

test('TTML keeps its nested times, line breaks and italics, and its text stays text', async () => {
  const first = '<p begin="50t" dur="00:00:01:05">a &lt;b&gt;\n  --&gt;<br/><br/><span style="i">c</span></p>';
  const second = '<p begin="3s" end="5s">d <span begin="1000ms">e</span></p>';
  expect(await cuesOf([ttml(`<div begin="1s">${first}${second}</div>`)])).toEqual([
    '01.500 --> 02.700\na &lt;b&gt; --&gt;\n<i>c</i>',
    '04.000 --> 05.000\nd',
    '05.000 --> 06.000\nd e',
  ]);
});

test('a wvtt cue that samples and segments split is written once, by its period', async () => {
  const bodies = [
    subtitleFragment(100_000, [wvttSample(), wvttSample('a')]),
    subtitleFragment(102_000, [wvttSample('a'), wvttSample('past the end')]),
  ];
  const period = { startSeconds: 10, endSeconds: 13, offsetSeconds: 100 };
  for (const init of [subtitleInit('wvtt'), undefined])
    expect(await cuesOf(bodies, { init, period })).toEqual(['11.000 --> 13.000 line:0\na']);
});

test('IMSC in HLS is on the clock of the video', async () => {
  const bodies = [subtitleFragment(10_000, [ttml('<div><p begin="10.25s" end="10.75s">a</p></div>')])];
  const shifts = [{ segment: { discontinuity: 0, startSeconds: 0 }, offset: -10 }];
  expect(await cuesOf(bodies, { init: subtitleInit('stpp'), shifts })).toEqual(['00.250 --> 00.750\na']);
});

test('image subtitles are refused by name', async () => {
  await expect(cuesOf([ttml('<div begin="0s" end="1s" s:backgroundImage="#a"/>')])).rejects.toThrow('are images');
});

for (const [what, chapters, removed, expected] of [
  [
    'are sorted, and end where the next starts',
    [
      [4, Infinity],
      [0, 9],
    ],
    [],
    [
      [0, 4],
      [4, 10],
    ],
  ],
  [
    'close up over an ad break',
    [
      [0, 4],
      [4, 6],
      [6, 12],
    ],
    [{ start: 4, end: 6 }],
    [
      [0, 4],
      [4, 10],
    ],
  ],
  [
    'keep what a section has of them',
    [
      [0, 4],
      [4, 12],
    ],
    [
      { start: 0, end: 3 },
      { start: 5, end: Infinity },
    ],
    [
      [0, 1],
      [1, 2],
    ],
  ],
  [
    'that lie outside the file go',
    [
      [0, 4],
      [11, 12],
      [-1, 0],
    ],
    [],
    [[0, 4]],
  ],
])
  test(`chapters ${what}`, () => {
    const placed = placeChapters(
      chapters.map(([start, end]) => ({ start, end, title: 'A' })),
      removed,
      10,
    );
    expect(placed.map(({ start, end }) => [start, end])).toEqual(expected);
  });

test('WebVTT as SRT is numbered, and keeps only the styles that SRT has', () => {
  const text =
    'WEBVTT\n\nb\n01:00:02.000 --> 01:00:03.000 line:0\n<v Ann><b.loud>A</b> &lt; B\n\n00:01.000 --> 00:02.000\nFirst';
  expect(srtOf(text)).toBe(
    '1\n00:00:01,000 --> 00:00:02,000\nFirst\n\n2\n01:00:02,000 --> 01:00:03,000\n<b>A</b> < B\n\n',
  );
});
