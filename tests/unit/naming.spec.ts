import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { expandPath } from '../../lib/base/text/expand-path';
import { download } from '../../lib/core';
import { numberedPaths, outputFolder, targetPath, withSuffix } from '../../lib/video/save/names/name';
import { checkTemplate, fillTemplate, printTemplate } from '../../lib/video/save/names/template';
import { selectCandidate } from '../../lib/video/survey/select';
import { parseTypedUrl } from '../../lib/web/session/typed-url';

const nameOf = (title, template) =>
  basename(targetPath('out', template, { title, height: 720, ext: 'mp4', autonumber: 3 }));

for (const [title, template, name] of [
  ['潮の満ち引き 🌊', undefined, '潮の満ち引き 🌊-720p.mp4'],
  ['Tides: "how" and why?', undefined, "Tides - 'how' and why-720p.mp4"],
  ['', undefined, 'video-720p.mp4'],
  ['-rf', undefined, 'rf-720p.mp4'],
  ['CON', '%(title)s.%(ext)s', 'CON_.mp4'],
  ['Tides', '%(autonumber)02d %(title).3s 100%% %(id|none)s.%(ext)s', '03 Tid 100% none.mp4'],
  ['Tides', '%(title)s%(width|)s%(height& - {}p|)s%(fps& at {}|)s.%(ext)s', 'Tides - 720p.mp4'],
  ['Tides', '%(playlist_title,title)-6s%(title)d.%(ext)s', 'Tides NA.mp4'],
  ['$HOME and ~', '%(title)s.%(ext)s', '$HOME and ~.mp4'],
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
  for (const template of ['%(upload_date>%Y)s', '%(title)j', '%(title,uploader)s', '%(url)s'])
    expect(() => checkTemplate(template)).toThrow(template);
});

test('a path has ~ and variables expanded, and one that is not set stays', () => {
  process.env.SHELF = '100%(id)s';
  const paths = ['~/a', 'a/~', '~a', '$SHELF/a', `\${SHELF}a`, '$NO_SUCH_NAME', '$constructor', '%SHELF%'];
  expect(paths.map((path) => expandPath(path, 'linux'))).toEqual([
    `${homedir()}/a`,
    ...['a/~', '~a', '100%(id)s/a', '100%(id)sa', '$NO_SUCH_NAME', '$constructor', '%SHELF%'],
  ]);
  expect(expandPath('%SHELF%\\a', 'win32')).toBe('100%(id)s\\a');
  expect(targetPath('out', '~/%(title)s/$SHELF', { title: '~', id: 7 })).toBe(join(homedir(), '~', '100%(id)s'));
  delete process.env.SHELF;
});

test('an empty first field leaves the file in the output folder', () => {
  expect(targetPath('out', '%(playlist|)s/%(title)s', { title: 'Tides' })).toBe(resolve('out', 'Tides'));
});

test('the folder to check first is the one that the template starts with', () => {
  expect([undefined, 'a/b %(id)s/c', '~/%(id)s'].map((template) => outputFolder('out', template))).toEqual([
    resolve('out'),
    resolve('out', 'a'),
    homedir(),
  ]);
});

test('a full stop in a title starts no extension', () => {
  expect(['Dr. Smith', 'Node.js', 'v1.2.mp4'].map((name) => withSuffix(name, '.en.vtt'))).toEqual([
    'Dr. Smith.en.vtt',
    'Node.js.en.vtt',
    'v1.2.en.vtt',
  ]);
  const [, second] = numberedPaths('Dr. Smith');
  expect(second).toBe('Dr. Smith (2)');
});

for (const [typed, printed] of [
  ['title,fps', 'a/"b"\n29.97'],
  ['title=', 'title = "a/\\"b\\""'],
  ['%(playlist_index)s %(playlist_index)d %(playlist_index)02d', '007 7 07'],
  ['%(fps)d %(fps).1f %(width)03d $HOME', '29 30.0 NA $HOME'],
]) {
  test(`--print ${typed} is filled as by yt-dlp`, () => {
    const fields = { title: 'a/"b"', fps: 29.97, playlist_index: 7, playlist_count: 120 };
    expect(fillTemplate(printTemplate(typed), fields, String)).toBe(printed);
  });
}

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
