import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '../../fixtures/test';
import { header } from '../../lib/cli/flags/values';
import { readCookieFile } from '../../lib/web/browser/login/cookie-file';
import { cookiePair, parseSetCookie } from '../../lib/web/http/cookies/cookie';

const DATE = 'Sun, 06 Nov 1994 08:00:00 GMT';
const parse = (line, url = 'https://www.a.co.uk/x/y', partition = undefined) =>
  parseSetCookie(line, { url, headers: { date: DATE } }, partition)[0];

test('a cookie goes back as the bytes that came', () => {
  for (const line of ['a=voil\xc3\xa0', 'a=Jos\xe9', '\xe9=\xf0\x9f\x92\x80', 'nameless', 'a="b c"']) {
    expect(cookiePair(parse(line))).toBe(line);
  }
  expect(parse('a=voil\xc3\xa0').value).toBe('voilà');
});

test('what Chromium refuses makes no cookie', () => {
  for (const [line, url] of [
    ['='],
    ['a=\x01'],
    [`a=${'x'.repeat(4096)}`],
    ['a=1; Secure', 'http://a.test/'],
    ['a=1; SameSite=None'],
    ['a=1; Partitioned'],
    ['a=1; Domain=co.uk'],
    ['a=1; Domain=b.co.uk'],
    ['a=1; Domain=0.0.1', 'http://127.0.0.1/'],
    ['__secure-a=1'],
    ['__Host-a=1; Secure'],
    ['__Host-a=1; Secure; Path=/; Domain=a.co.uk'],
    ['__Host-a'],
  ]) {
    expect(parse(line, url), line).toBeUndefined();
  }
});

test('attributes set the scope', () => {
  const partition = { partitionKey: 'https://b.test' };
  expect(parse('a=1; SameSite=strict; Domain=.A.co.uk')).toMatchObject({
    sameSite: 'Strict',
    domain: '.a.co.uk',
    path: '/x',
  });
  expect(parse('a=1; Domain=a.test', 'http://a.test/').domain).toBe('.a.test');
  expect(parse('a=1; Domain=localhost', 'http://localhost/').domain).toBe('localhost');
  expect(parse('a=1; Domain=github.io', 'https://github.io/').domain).toBe('github.io');
  expect(parse('a=1; Secure; Partitioned', undefined, partition)).toMatchObject(partition);
  expect(parse('a=1; Secure', undefined, partition)).not.toHaveProperty('partitionKey');
});

test("a lifetime is Max-Age, or else Expires on the server's clock, and at most 400 days", () => {
  const minutes = (attributes) => Math.round((parse(`a=1; ${attributes}`).expires - Date.now() / 1000) / 60);
  const expires = `Expires=${DATE.replace('08:', '09:')}`;
  expect([expires, `Max-Age=120; ${expires}`, 'Max-Age=999999999'].map(minutes)).toEqual([60, 2, 400 * 24 * 60]);
  expect(parse('a=1; Max-Age=0').expires).toBe(1);
});

test('odd lines of an export are read, or named in one notice without their text', ({ folder }) => {
  const lines = [
    'a.test\tFALSE\t/My Files/\tFALSE\t0\ta\t1\t2',
    '::1\tFALSE\t\tFALSE\t0\tb\tJos\xe9',
    'a.test\tFALSE\t/\tFALSE\t0\tc\t\xd0\xaf',
    'a.test\tFALSE\t/\tFALSE\t0\td\tsecret\0',
    ...Array(7).fill('a%b\tFALSE\t/\tFALSE\t0\te\tsecret'),
  ];
  writeFileSync(join(folder, 'file'), lines.join('\r\n'), 'latin1');
  const notices = [];
  const cookies = readCookieFile(join(folder, 'file'), (message) => notices.push(message));
  expect(cookies.map((cookie) => `${cookie.domain}${cookie.path} ${cookiePair(cookie)}`)).toEqual([
    'a.test/My Files/ a=1\t2',
    '[::1]/ b=Jos\xe9',
    'a.test/ c=\xd0\xaf',
  ]);
  expect(notices).toEqual([expect.stringContaining('lines 4, 5, 6, 7, 8 and 3 more')]);
  expect(notices[0]).not.toContain('secret');
});

test('only a Cookie header may hold text outside Latin-1', () => {
  expect(header('Cookie: a=潮')).toEqual({ Cookie: 'a=潮' });
  expect(() => header('X-Town: 潮')).toThrow();
});
