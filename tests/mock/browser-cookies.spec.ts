import { createCipheriv, createHash, pbkdf2Sync } from 'node:crypto';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { chromium } from '@playwright/test';
import { CLI, start } from '../../fixtures/cli';
import { hashOf } from '../../fixtures/judge';
import { test as base, expect } from '../../fixtures/test';
import { download } from '../../lib/core';
import { findBrowser } from '../../lib/web/browser/find';
import { readProfileCookies } from '../../lib/web/browser/profile/cookies';
import { file } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';
import type { Handler } from '../../mock-site/site';

const [SESSION, BANK] = ['k3Jx9QmT7vLp2ZsW', 'Zr8Nn4VbC1yHd6Ge'];
const HOME_PAGE = 'http://127.0.0.1/';

const test = base.extend<{ keyStore(program: string, script: string): void }, { chromiumHome: string }>({
  /** The user data folder of a real Chromium, which has logged in to two sites. */
  chromiumHome: [
    async ({}, use) => {
      const home = mkdtempSync(join(tmpdir(), 'profile-'));
      const context = await chromium.launchPersistentContext(home, { executablePath: findBrowser()?.path });
      const expires = Date.now() / 1000 + 86_400;
      await context.addCookies([
        { name: 'sid', value: SESSION, url: HOME_PAGE, expires, httpOnly: true },
        { name: 'bank', value: BANK, url: 'https://bank.test', expires, sameSite: 'Strict' },
      ]);
      await context.close();
      await use(home);
      rmSync(home, { recursive: true, force: true });
    },
    { scope: 'worker' },
  ],

  /** Leaves only a stand-in on PATH, so that no real key store is asked. */
  async keyStore({}, use, testInfo) {
    const { PATH } = process.env;
    const folder = testInfo.outputPath('bin');
    mkdirSync(folder, { recursive: true });
    await use((program, script) => {
      writeFileSync(join(folder, program), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
      process.env.PATH = folder;
    });
    process.env.PATH = PATH;
  },
});

const filesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

const membersOnly =
  (session: string): Handler =>
  (hit) =>
    hit.request.headers.cookie === `sid=${session}`
      ? file(clip('main-360.mp4'))(hit)
      : hit.response.writeHead(403).end();

function firefoxProfile(folder: string, edit = (_name: string, bytes: Buffer): Buffer => bytes): string {
  mkdirSync(folder, { recursive: true });
  for (const name of ['cookies.sqlite', 'cookies.sqlite-wal']) {
    const bytes = gunzipSync(readFileSync(join(__dirname, '../../fixtures/firefox-profile', `${name}.gz`)));
    writeFileSync(join(folder, name), edit(name, bytes));
  }
  return folder;
}

test.describe('Chromium', () => {
  test.skip(process.platform !== 'linux', "Elsewhere, a profile's key is in the user's own key store.");

  /** A copy of the profile, with `sid` encrypted as it is under a key store. */
  function underKeyStore(home: string, folder: string, scheme: string, password: string, rounds: number): string {
    const encrypted = (prefix: string, secret: string, iterations: number): Buffer => {
      const key = pbkdf2Sync(secret, 'saltysalt', iterations, 16, 'sha1');
      const cipher = createCipheriv('aes-128-cbc', key, Buffer.alloc(16, ' '));
      const plain = Buffer.concat([createHash('sha256').update('127.0.0.1').digest(), Buffer.from(SESSION)]);
      return Buffer.concat([Buffer.from(prefix), cipher.update(plain), cipher.final()]);
    };
    const path = filesIn(home).find((name) => name.endsWith('/Cookies')) ?? '';
    const bytes = readFileSync(path);
    encrypted(scheme, password, rounds).copy(bytes, bytes.indexOf(encrypted('v10', 'peanuts', 1)));
    writeFileSync(join(folder, 'Cookies'), bytes);
    return folder;
  }

  test('a recording made with its cookies holds none, and the profile is not changed', { tag: '@slow' }, async ({
    serve,
    folder,
    chromiumHome,
  }) => {
    const site = await serve({ '/watch': '<video src="/film.mp4"></video>', '/film.mp4': membersOnly(SESSION) });
    const [config, temp] = [test.info().outputPath('config'), mkdtempSync(join(tmpdir(), 'run-'))];
    cpSync(join(chromiumHome, 'Default'), join(config, 'google-chrome', 'Profile 2'), { recursive: true });
    const stateOf = (): string[] => filesIn(join(config, 'google-chrome')).map((path) => `${path} ${hashOf(path)}`);
    const before = stateOf();
    const args = [
      'record',
      site.url('/watch'),
      '--har',
      'site.har',
      '-v',
      '--write-info-json',
      '--cookies-from-browser',
      'chrome:Profile 2',
    ];
    const { code, stderr } = await start(process.execPath, [CLI, ...args], folder, {
      XDG_CONFIG_HOME: config,
      TMPDIR: temp,
    });
    const written = [...filesIn(folder), ...filesIn(temp)].map((path) => readFileSync(path, 'latin1'));
    rmSync(temp, { recursive: true });
    expect(code, stderr).toBe(0);
    expect(new Set(site.hits.map(({ request }) => request.headers.cookie))).toEqual(new Set([`sid=${SESSION}`]));
    expect([stderr, ...written].filter((text) => text.includes(SESSION) || text.includes(BANK))).toEqual([]);
    expect(stateOf()).toEqual(before);
  });

  for (const [choice, platform, program, scheme, rounds, words] of [
    ['chrome', 'linux', 'secret-tool', 'v11', 1, 'lookup application chrome'],
    [
      'brave+kwallet',
      'linux',
      'kwallet-query',
      'v11',
      1,
      '--read-password Brave Safe Storage --folder Brave Keys kdewallet',
    ],
    ['edge', 'darwin', 'security', 'v10', 1003, 'find-generic-password -w -s Microsoft Edge Safe Storage'],
  ] as const) {
    test(`${choice} on ${platform} gets its key from ${program}`, async ({ chromiumHome, folder, keyStore }) => {
      const profile = underKeyStore(chromiumHome, folder, scheme, 'c2VjcmV0IQ==', rounds);
      keyStore(program, `[ "$*" = "${words}" ] && echo c2VjcmV0IQ==`);
      expect(await readProfileCookies(`${choice}:${profile}`, HOME_PAGE, { platform })).toContainEqual(
        expect.objectContaining({ name: 'sid', value: SESSION, httpOnly: true }),
      );
    });
  }

  test("a key store that refuses is an error for the page's own site, and a notice for others", async ({
    chromiumHome,
    folder,
    keyStore,
  }) => {
    const choice = `chromium:${underKeyStore(chromiumHome, folder, 'v11', 'c2VjcmV0IQ==', 1)}`;
    keyStore('secret-tool', 'exit 1');
    await expect(readProfileCookies(choice, HOME_PAGE)).rejects.toThrow(/key store did not give.*reeltake login/);
    await expect(readProfileCookies(choice, HOME_PAGE, { platform: 'win32' })).rejects.toThrow(
      /Windows.*reeltake login/,
    );
    const notices: string[] = [];
    const cookies = await readProfileCookies(choice, 'https://www.bank.test', {
      onNotice: (text) => notices.push(text),
    });
    expect(cookies).toMatchObject([{ value: BANK, domain: 'bank.test', secure: true, sameSite: 'Strict' }]);
    expect(notices).toEqual([expect.stringContaining('Left out 1 cookie')]);
  });
});

test.describe('Firefox', () => {
  test('a login that is only in the log of a running browser is used', async ({ serve, quick }) => {
    const site = await serve({ '/film.mp4': membersOnly('logged-in') });
    const cookiesFromBrowser = `firefox:${firefoxProfile(test.info().outputPath('profile'))}`;
    const video = await download(site.url('/film.mp4'), { ...quick, cookiesFromBrowser });
    expect(hashOf(video.file)).toBe(hashOf(clip('main-360.mp4')));
  });

  test('a table of many pages is read whole, with long values, partitions and containers', async ({ folder }) => {
    const cookies = await readProfileCookies(`firefox:${firefoxProfile(folder)}`, HOME_PAGE);
    expect(cookies.filter(({ name }) => name === 'n').map(({ value }) => Number(value))).toEqual([
      ...Array(400).keys(),
    ]);
    expect(cookies.filter(({ name }) => name !== 'n')).toMatchObject([
      { value: 'abc'.repeat(1300) },
      { value: 'Москва', partitionKey: 'https://school.test', sameSite: 'None' },
      { value: 'logged-in', expires: 7_258_118_400, sameSite: 'Lax' },
    ]);
    const identities = [{ userContextId: 2, l10nId: 'user-context-work' }];
    writeFileSync(join(folder, 'containers.json'), JSON.stringify({ identities }));
    expect(await readProfileCookies(`firefox:${folder}::Work`, HOME_PAGE)).toMatchObject([{ value: 'at-work' }]);
  });

  test('a commit that was half written does not count, and a cut database is refused', async ({ folder }) => {
    firefoxProfile(folder, (name, bytes) => (name.endsWith('wal') ? bytes.fill(7, bytes.length - 9) : bytes));
    const cookies = await readProfileCookies(`firefox:${folder}`, HOME_PAGE);
    expect(cookies.filter(({ name }) => name === 'sid')).toMatchObject([{ value: 'logged-out' }]);
    firefoxProfile(folder, (_, bytes) => bytes.subarray(0, 5000));
    await expect(readProfileCookies(`firefox:${folder}`, HOME_PAGE)).rejects.toThrow('not a whole cookie database');
  });
});

test('a wrong browser or profile is named, and login takes no cookies to write', async ({ cli, folder }) => {
  for (const [choice, words] of [
    ['safari', 'cannot read "safari"'],
    [`chrome:${folder}`, `found no chrome cookies in ${folder}`],
    [`firefox:${firefoxProfile(join(folder, 'fox'))}::Play`, 'no container "Play"'],
  ])
    await expect(readProfileCookies(choice, HOME_PAGE)).rejects.toMatchObject({
      code: 'bad-input',
      message: expect.stringContaining(words),
    });
  expect(await cli('login', HOME_PAGE, '--cookies-from-browser', `firefox:${folder}/fox`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never written'),
  });
});
