import { basename, dirname, resolve } from 'node:path';
import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { targetPath } from '../../lib/assemble/name';
import { checkTemplate } from '../../lib/assemble/template';
import { download } from '../../lib/core';
import { parseTypedUrl } from '../../lib/pipeline/typed-url';
import { selectCandidate } from '../../lib/survey/select';

const nameOf = (title, template) =>
  basename(targetPath('out', template, { title, height: 720, ext: 'mp4', autonumber: 3 }));

for (const [title, template, name] of [
  ['潮の満ち引き 🌊', undefined, '潮の満ち引き 🌊-720p.mp4'],
  ['Tides: "how" and why?', undefined, "Tides - 'how' and why-720p.mp4"],
  ['', undefined, 'video-720p.mp4'],
  ['-rf', undefined, 'rf-720p.mp4'],
  ['CON', '%(title)s.%(ext)s', 'CON_.mp4'],
  ['Tides', '%(autonumber)02d %(title).3s 100%% %(id|none)s.%(ext)s', '03 Tid 100% none.mp4'],
]) {
  test(`"${title}" is named ${name}`, () => expect(nameOf(title, template)).toBe(name));
}

test('any title gives a legal name inside the folder, with room for its suffixes', () => {
  const nasty = fc
    .array(
      fc.oneof(
        fc.string({ unit: 'binary', maxLength: 150 }),
        fc.constantFrom('../', '..\\', '\0', 'C:', '潮'.repeat(90)),
      ),
    )
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(nasty, (title) => {
      const path = targetPath('out', undefined, { title, height: 720, ext: 'mp4' });
      expect(dirname(path)).toBe(resolve('out'));
      expect(basename(path)).toMatch(/^[^<>:"/\\|?*\p{Cc}]+-720p\.mp4$/u);
      expect(Buffer.byteLength(`${basename(path)} (99).part.journal`)).toBeLessThanOrEqual(255);
    }),
    { seed: 1 },
  );
});

test('template syntax that we lack is refused by name', () => {
  for (const template of ['%(upload_date>%Y)s', '%(title)j', '%(title,id)s'])
    expect(() => checkTemplate(template)).toThrow(template);
});

const candidates = [
  [1080, 'hls-1080p'],
  [720, '720p'],
  [360, '360p'],
  [undefined, 'hls-audio'],
].map(([height, id]) => ({ id, height, video: 1, kind: 'file', hasVideo: Boolean(height) }));
for (const [format, id] of [
  ['best', 'hls-1080p'],
  ['worst', '360p'],
  ['720p', '720p'],
  ['bestaudio', 'hls-audio'],
  ['bv*+ba/b', 'hls-1080p'],
  ['[height<=720]', '720p'],
  ['b[height>2000]/w', '360p'],
]) {
  test(`-f ${format} picks ${id}`, () => expect(selectCandidate({ candidates, videos: [{}] }, { format }).id).toBe(id));
}

test('-f that matches nothing, or that we lack, says so', () => {
  expect(() => selectCandidate({ candidates, videos: [{}] }, { format: '[height>2000]' })).toThrow(
    'There are: hls-1080p, 720p',
  );
  expect(() => selectCandidate({ candidates, videos: [{}] }, { format: 'best[fps>30]' })).toThrow('[fps>30]');
});

test('an address needs no scheme', () => {
  expect(
    [' example.test/watch?v=1 ', 'localhost:3000/a', '//example.test'].map((typed) => parseTypedUrl(typed).url),
  ).toEqual(['https://example.test/watch?v=1', 'http://localhost:3000/a', 'https://example.test/']);
  for (const typed of ['film', 'two words', 'javascript:alert(1)', 'file:///a.mp4'])
    expect(() => parseTypedUrl(typed)).toThrow('not an http(s) address');
});

test('a misspelt option fails', async () => {
  await expect(download('localhost:2', { outDir: 'x' })).rejects.toMatchObject({
    code: 'bad-input',
    message: expect.stringContaining('"outDir"'),
  });
});
