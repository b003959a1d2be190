import { expect, test } from '../../fixtures/test';
import { compareSurveys } from '../../lib/check/compare';

const best = { video: 1, kind: 'file', url: 'https://a.test/a.mp4', height: 360, hasVideo: true };
const survey = (more) => ({ title: 'A', playerStart: 'autoplay', apis: [], best, candidates: [best], ...more });
const viewed = (more) => ({ viewing: { wall: 'none', subtitles: [], startSeconds: 2, ...more } });
const kinds = (before, after) => compareSurveys(survey(before), survey(after)).map(({ kind }) => kind);

test('a start counts as slower when it takes twice as long and 3 s more, whatever recon pressed meanwhile', () => {
  expect(kinds(viewed(), viewed({ startSeconds: 4 }))).toEqual([]);
  expect(kinds(viewed({ startSeconds: 6 }), viewed({ startSeconds: 11 }))).toEqual([]);
  expect(kinds(viewed(), { ...viewed({ startSeconds: 5 }), playerStart: 'click' })).toEqual(['startup']);
});

test('another spelling of a language is no change', () => {
  expect(kinds(viewed({ subtitles: ['eng'] }), viewed({ subtitles: ['en-GB'] }))).toEqual([]);
});

test('what an older recording did not store is not compared', () => {
  const api = (fields, leading) => ({ apis: [{ method: 'GET', url: 'https://a.test/api', fields, leading }] });
  const now = {
    ...viewed({ startSeconds: 9, wall: 'passed' }),
    best: { ...best, codec: 'AV1' },
    ...api(['src: string'], ['src: string']),
  };
  expect(kinds(api(['src: string', 'views: number']), now)).toEqual([]);
});
