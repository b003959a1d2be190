import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJSONSchema } from 'zod';
import { expect, test } from '../../fixtures/test';
import { hostFamily } from '../../lib/check/compare';
import { markdownReport, waterfall } from '../../lib/check/report';
import { readSite, siteSchema } from '../../lib/check/site-file';
import { readRecording } from '../../lib/har/format/read';
import { Archive } from '../../lib/video/playlist/archive';
import { readUrlList } from '../../lib/video/playlist/url-list';
import { readCookieFile } from '../../lib/web/browser/login/cookie-file';
import { readStorageState } from '../../lib/web/browser/login/storage-state';

const SAVINGS = [
  (text) => `\ufeff${text}`,
  (text) => `\n${text.replaceAll('\n', '  \r\n\r\n  ')}`,
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
];
const pretty = (value) => JSON.stringify(value, null, 1);
const archived = (path) => {
  new Archive(path).add('https://a.test/2');
  return ['1', '2', '3'].map((id) => new Archive(path).has(`https://a.test/${id}`));
};

for (const [name, text, paths] of [
  ['list.csv', 'Course;Title;URL\nTides;One;https://a.test/1\n;Two;https://a.test/2\n', '1 2'],
  ['list.csv', '#1,https://a.test/1\nLesson #2,https://a.test/2\n,https://a.test/3 # new\n', '1 2 3'],
  ['list.csv', '# https://a.test/0\n#https://a.test/0,old\nOne,https://a.test/1\n', '1'],
  ['list.txt', 'Lesson #1,https://a.test/1\n#2\thttps://a.test/2\n', '1 2'],
  ['list.txt', '# done, https://a.test/0\n;https://a.test/0\nhttps://a.test/1 # or, https://a.test/0\n', '1'],
]) {
  test(`${name} with ${JSON.stringify(text)} lists ${paths}`, ({ folder }) => {
    writeFileSync(join(folder, name), text);
    expect(
      readUrlList(join(folder, name))
        .map(({ url }) => url.slice(15))
        .join(' '),
    ).toBe(paths);
  });
}

test('a cookie file of 513 MB is refused by its name', ({ folder }) => {
  const path = join(folder, 'cookies.txt');
  writeFileSync(path, '');
  truncateSync(path, 513 * 2 ** 20);
  expect(() => readCookieFile(path)).toThrow(/cookies\.txt.*over 512 MB/);
});

for (const [kind, text, read, expected] of [
  [
    'URL list',
    '# Tides\nhttps://a.test/#潮\n; old\nb.test # note\n',
    (path) => readUrlList(path).map(({ url }) => url),
    ['https://a.test/#潮', 'b.test'],
  ],
  [
    'cookie file',
    '# Netscape\n#HttpOnly_.a.test\tTRUE\t/\tTRUE\t0\tsid\ta b\n',
    readCookieFile,
    [{ name: 'sid', value: 'a b', domain: '.a.test', httpOnly: true, expires: -1 }],
  ],
  ['site file', pretty({ url: 'a.test', expect: { title: '潮' } }), readSite, { expect: { title: '潮' } }],
  [
    'login state',
    pretty({ cookies: [{ name: 'a', value: '潮', domain: 'a.test' }] }),
    readStorageState,
    { cookies: [{ value: '潮' }] },
  ],
  [
    'HAR',
    pretty({ log: { entries: [{ request: { method: 'GET', url: 'https://a.test/' }, response: { status: 200 } }] } }),
    readRecording,
    { url: 'https://a.test/' },
  ],
  ['archive', 'youtube abc\nreeltake-1 https://a.test/1#f80e8e583dd2735f', archived, [true, true, false]],
]) {
  test(`a ${kind} reads the same however it was saved`, ({ folder }) => {
    for (const save of SAVINGS) {
      writeFileSync(join(folder, 'file'), save(text));
      expect(read(join(folder, 'file'))).toMatchObject(expected);
    }
  });
}

for (const [text, read, words] of [
  ['a.test\nhttps://a.test https://b.test', readUrlList, 'line 2 holds more than one address'],
  [Buffer.from('a.test\na.test/caf\xe9', 'latin1'), readUrlList, 'line 2 is not UTF-8'],
  ['# cookies\na.test\tsid\tabc', readCookieFile, 'line 2 is not'],
  ['a.test\tTRUE\t/\tTRUE\t1.900.000.000\tsid\tabc', readCookieFile, 'line 1 is not'],
  ['{\n"url": "a.test",\n"maxAgeDays": NaN\n}', readSite, 'at line 3'],
  ['[{"name":"sid"}]', readCookieFile, 'it is JSON'],
  ['{\n"url": "a.test",\n}', readSite, 'line 3 (JSON allows no comma after'],
  ['{"url":"a.test","expect":{"minHeight":"720"}}', readSite, 'expect.minHeight'],
]) {
  test(`a bad file is told "${words}"`, ({ folder }) => {
    writeFileSync(join(folder, 'file'), text);
    expect(() => read(join(folder, 'file'))).toThrow(words);
  });
}

test("a spreadsheet's cookie file and an extension's JSON give the same cookie, and an empty file a notice", ({
  folder,
}) => {
  const path = join(folder, 'file');
  const cookie = { name: 'sid', value: '"a"', domain: '.a.test', path: '/', httpOnly: true, secure: true };
  const expected = [{ ...cookie, expires: 4_100_000_000, sameSite: 'None' }];
  writeFileSync(path, '"#HttpOnly_.a.test"\t"TRUE"\t"/"\t"TRUE"\t"4.1E+09"\t"sid"\t"""a"""');
  expect(readCookieFile(path)).toEqual(expected);
  writeFileSync(path, pretty([{ ...cookie, expirationDate: '4100000000', sameSite: 'no_restriction', storeId: null }]));
  expect(readStorageState(path).cookies).toEqual(expected);
  writeFileSync(path, '');
  const notices = [];
  readCookieFile(path, (notice) => notices.push(notice));
  expect(notices).toEqual([expect.stringContaining('holds no cookie')]);
});

test('site.schema.json is what validates site files (npm run schema)', () => {
  expect(JSON.parse(readFileSync(join(__dirname, '../../site.schema.json'), 'utf8'))).toEqual(
    toJSONSchema(siteSchema(), { target: 'draft-7' }),
  );
});

test('numbered edges are one host, and other names are not', () => {
  const isSame = (a, b) => hostFamily(`https://${a}/`) === hostFamily(`https://${b}/`);
  expect([
    isSame('edge7.cdn.test', 'edge12.cdn.test'),
    isSame('r3--sn-4g5e6nz.cdn.test', 'r1--sn-a5m7lne.cdn.test'),
  ]).toEqual([true, true]);
  expect([isSame('a.cdn1.test', 'a.cdn2.test'), isSame('video.cdn.test', 'media.cdn.test')]).toEqual([false, false]);
});

test('page text stays text in reports', () => {
  const hostile = '<img src=x> | [link](https://a.test)\n# heading';
  const markdown = markdownReport({
    url: 'u',
    ignored: [],
    warnings: [],
    changes: [{ kind: 'title', severity: 'notice', message: hostile, before: '', after: hostile, advice: '' }],
  });
  expect(markdown).not.toMatch(/<img|\[link|https:\/\/|\n# heading/);
  expect(waterfall([{ method: '<script>', url: 'https://a.test/', startMs: 0 }])).not.toContain('<script>');
});
