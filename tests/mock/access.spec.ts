import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { saveLogin } from '../../lib/web/browser/login/login';
import { file, guarded, redirect, status } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';
import { startHttpProxy, startSocksProxy } from '../../mock-site/proxies';

const FILM = clip('main-360.mp4');
const PAGE = '<video controls src="/film.mp4"></video>';
const behind = (isAllowed, refusal = status(403)) => {
  const gate = (handler) => (hit) => (isAllowed(hit.request.headers) ? handler : refusal)(hit);
  return { '/': gate(file(PAGE, { 'content-type': 'text/html' })), '/film.mp4': gate(file(FILM)) };
};
const members = () => behind(({ cookie }) => cookie?.includes('member=yes'));

test('a login done in the test carries over to the download', { tag: '@slow' }, async ({
  serve,
  page,
  recon,
  takeover,
}) => {
  const site = await serve({
    ...members(),
    '/login': status(200, { 'set-cookie': 'member=yes; HttpOnly' }, 'Welcome'),
  });
  await page.goto(site.url('/login'));
  expect(hashOf((await takeover.download(await recon.inspect(site.url()), { lane: 'direct' })).file)).toBe(
    hashOf(FILM),
  );
});

test('login state is saved for its owner alone, and gets a later run in', { tag: '@slow' }, async ({
  serve,
  context,
  folder,
  quick,
}) => {
  const site = await serve({
    ...members(),
    '/login': status(200, { 'set-cookie': 'member=yes; HttpOnly' }, 'Welcome'),
  });
  const storageState = join(folder, 'login.json');
  await saveLogin(context, site.url('/login'), storageState, Promise.resolve());
  if (process.platform !== 'win32') expect(statSync(storageState).mode & 0o777).toBe(0o600);
  expect((await download(site.url(), { ...quick, storageState })).height).toBe(360);
});

test('a cookie file gets in, and each host is sent only its own cookies', async ({ serve, folder, quick }) => {
  const site = await serve(members());
  const cookies = join(folder, 'cookies.txt');
  const line = (host, path, expiry, name) => `${host}\tFALSE\t${path}\tFALSE\t${expiry}\t${name}\tyes\r\n`;
  writeFileSync(
    cookies,
    `#HttpOnly_${line('127.0.0.1', '/', 0, 'member')}${line('other.test', '/', 0, 'foreign')}${line('127.0.0.1', '/shop', 0, 'elsewhere')}${line('127.0.0.1', '/', 1, 'expired')}`,
  );
  await download(site.url(), { ...quick, cookies });
  expect([...new Set(site.hits.map(({ request }) => request.headers.cookie))]).toEqual(['member=yes']);
});

for (const lane of ['direct', 'browser']) {
  test(`basic auth and added headers reach the page and the ${lane} lane`, { tag: '@slow' }, async ({
    serve,
    quick,
  }) => {
    const isAllowed = (headers) =>
      headers.authorization === `Basic ${btoa('ada:p@ss')}` && headers['x-team'] === 'blue';
    const site = await serve(behind(isAllowed, status(401, { 'www-authenticate': 'Basic' })));
    const video = await download(site.url().replace('//', '//ada:p%40ss@'), {
      ...quick,
      lane,
      headers: { 'X-Team': 'blue' },
    });
    expect(video).toMatchObject({ lane, url: site.url() });
  });

  for (const [scheme, startProxy] of [
    ['http', startHttpProxy],
    ['socks5', startSocksProxy],
  ]) {
    test(`an ${scheme} proxy carries the page and the ${lane} lane`, { tag: '@slow' }, async ({ serve, quick }) => {
      const proxy = await startProxy((await serve(behind(() => true))).port);
      // Nothing listens on this port, so only the proxy can have answered.
      const options = { ...quick, lane, proxy: `${scheme}://127.0.0.1:${proxy.port}`, ignoreHTTPSErrors: true };
      const video = await download(`${lane === 'direct' ? 'https' : 'http'}://film.localhost:2/`, options).finally(
        proxy.close,
      );
      expect([video.lane, hashOf(video.file)]).toEqual([lane, hashOf(FILM)]);
    });
  }
}

test('credentials are dropped on a redirect to another origin', async ({ serve, quick }) => {
  const site = await serve({
    '/film.mp4': guarded(
      ({ request }) => request.headers.authorization,
      redirect('http://cdn.localhost:{port}/clips/main-360.mp4'),
    ),
  });
  await download(site.url('/film.mp4'), {
    ...quick,
    headers: { Authorization: 'Bearer abc', Cookie: 'member=yes', 'X-Key': 'abc' },
  });
  const atCdn = site.hits
    .filter(({ url }) => url.hostname === 'cdn.localhost')
    .flatMap(({ request }) => Object.keys(request.headers));
  expect(atCdn).toContain('range');
  expect(atCdn.filter((name) => /authorization|cookie|x-key/.test(name))).toEqual([]);
});

test('an untrusted certificate is refused until it is allowed', async ({ serve, cli }) => {
  const url = (await serve({})).url('/clips/main-360.mp4', 'localhost', 'https');
  expect(await cli(url)).toMatchObject({ code: 1, stderr: expect.stringContaining('--no-check-certificates') });
  expect((await cli(url, '--no-check-certificates')).code).toBe(0);
});
