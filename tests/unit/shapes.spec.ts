import { expect, test } from '@playwright/test';
import { shapeChanges } from '../../lib/har/compare/shape';
import { inProject } from '../../lib/har/mode';
import { liveHeaders } from '../../lib/har/proxy/forward';
import { harOptionsOf } from '../../lib/playwright/network-recorder/config';

for (const [name, before, after, changes] of [
  ['other values', { a: 1, b: 'x' }, { a: 2, b: 'y' }, []],
  ['a longer list', { list: [{ a: 1 }] }, { list: [{ a: 1 }, { a: 2 }] }, []],
  ['a list that is now empty', { list: [{ a: 1 }] }, { list: [] }, []],
  ['an optional field that is absent', [{ a: 1, note: 'x' }, { a: 2 }], [{ a: 3 }], []],
  ['a new field that only some have', [{ a: 1 }], [{ a: 1, note: 'x' }, { a: 2 }], []],
  ['null in place of a value', { a: { b: 1 } }, { a: null }, []],
  ['other ids as keys', { 17: { a: 1 } }, { 23: { a: 2 } }, []],
  ['a lost field', { list: [{ a: 1, b: 2 }] }, { list: [{ a: 1 }] }, ['the field list[].b is gone']],
  ['a lost field under an id', { 17: { a: 1 } }, { 23: {} }, ['the field [].a is gone']],
  ['a new field', { a: 1 }, { a: 1, b: 2 }, ['the field b is new']],
  ['another type', { a: 1 }, { a: '1' }, ['the field a was a number, and is now a string']],
  ['an object for a list', [1], { items: [1] }, ['the body was a list, and is now an object']],
]) {
  test(`the shape of a response with ${name}`, () => {
    expect(shapeChanges([before], [after]).map(({ message }) => message)).toEqual(changes);
  });
}

test('projects whose names read alike get recordings of their own', () => {
  const names = ['mobile-chrome', 'Mobile Chrome', 'mobile chrome', '日本語', '한국어', ''];
  const paths = names.map((name) => inProject('a.har', name));
  expect(new Set(paths).size).toBe(names.length);
  expect([paths[0], paths.at(-1)]).toEqual(['a.mobile-chrome.har', 'a.har']);
});

test("only the app's origin is told which test asks, and a page cannot name another port", () => {
  const headersFor = (url) =>
    liveHeaders(url, { accept: '*/*', 'x-reeltake-test': '22' }, 'http://localhost:3000', 4567);
  expect(headersFor('http://localhost:3000/cart')).toEqual({ accept: '*/*', 'x-reeltake-test': '4567' });
  expect(headersFor('http://localhost:3001/cart')).toEqual({ accept: '*/*' });
});

for (const [config, words] of [
  [{ playback: { fallback: true } }, /does not support "playback.fallback"/],
  [{ playback: { urlMapping: { mapUrl: String } } }, /does not support "playback.urlMapping.mapUrl"/],
  [{ recording: { urlFiltre: 'x' } }, /has no option "recording.urlFiltre"/],
]) {
  test(`networkRecorder.setup ${words.source}`, () => {
    expect(() => harOptionsOf(config, {})).toThrow(words);
  });
}
