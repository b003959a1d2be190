import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { decodedFrames, hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { file, json, SHELVES, status, withCors } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { MASTER } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';
import { STREAMS } from '../../mock-site/scenarios/streams';

const CDN = 'https://cdn.localhost:{port}';
const openToAll = (routes) =>
  Object.fromEntries(Object.entries({ ...SHELVES, ...routes }).map(([path, handler]) => [path, withCors(handler)]));

const playerFor = (path) =>
  path.endsWith('.mpd')
    ? page(
        '<video muted autoplay controls></video><script src="/players/shaka-player/dist/shaka-player.compiled.js"></script>',
        `const player = new shaka.Player(); await player.attach($('video')); player.load('${CDN}${path}').catch(() => {})`,
      )
    : page(
        '<video muted autoplay controls></video><script src="/players/hls.js/dist/hls.min.js"></script>',
        `const hls = new Hls(); hls.loadSource('${CDN}${path}'); hls.attachMedia($('video'))`,
      );

// The live playlist moves on with each request, so a player and a lane cannot both read it from its start.
const ON_DEMAND = Object.entries(STREAMS).filter(([name]) => !name.includes('live'));

for (const lane of ['direct', 'browser']) {
  for (const [name, scenario] of ON_DEMAND) {
    test(`${name}: from a second origin, on the ${lane} lane`, async ({ serve, quick }) => {
      const site = await serve({ ...openToAll(scenario.routes()), '/': playerFor(scenario.path) });
      const video = await download(site.url(), { ...quick, lane, ignoreHTTPSErrors: true });
      expect(video.lane).toBe(lane);
      expect(decodedFrames(video.file)).toEqual(scenario.frames.flatMap((one) => decodedFrames(clipPath(one))));
    });
  }

  test(`another site hears only the page's origin and gets no cookie, on the ${lane} lane`, async ({
    serve,
    quick,
  }) => {
    const site = await serve({
      ...openToAll({ '/words.vtt': file('WEBVTT\n\n00:00.000 --> 00:01.000\nHello\n') }),
      '/sources': json(({ site }) => [
        { height: 360, url: site.url('/clips/main-360.mp4') },
        { height: 720, url: site.url('/clips/main-720.mp4', 'cdn.localhost', 'https') },
      ]),
      '/watch': page(
        `<meta property="og:image" content="${CDN}/clips/poster.jpg"><video muted autoplay controls><track srclang="en" src="${CDN}/words.vtt"></video>`,
        `$('video').src = (await (await fetch('/sources')).json())[0].url`,
      ),
    });
    const storageState = {
      origins: [],
      cookies: [{ name: 'lax', value: '1', domain: 'cdn.localhost', path: '/', expires: -1, sameSite: 'Lax' }],
    };
    const options = { ...quick, lane, ignoreHTTPSErrors: true, subtitles: true, writeThumbnail: true };
    const path = test.info().outputPath('state.json');
    writeFileSync(path, JSON.stringify(storageState));
    await download(site.url('/watch?share=secret'), { ...options, storageState: path });
    const sent = site.hits
      .filter(({ url }) => url.hostname === 'cdn.localhost')
      .map(({ url, request }) => [url.pathname, request.headers.referer, request.headers.cookie].join(' '));
    expect(new Set(sent)).toEqual(
      new Set(['/clips/main-720.mp4', '/clips/poster.jpg', '/words.vtt'].map((one) => `${one} ${site.url()} `)),
    );
  });
}

test('a CDN that answers only browsers gives its stream to the browser lane', async ({ serve, quick }) => {
  const routes = { ...openToAll({ '/index.m3u8': file(MASTER) }), '/': playerFor('/index.m3u8') };
  const site = await serve(routes, { checksTlsHello: true });
  const video = await download(site.url(), { ...quick, ignoreHTTPSErrors: true });
  expect(video.lane).toBe('browser');
  expect(decodedFrames(video.file)).toEqual(decodedFrames(clipPath('main-720.mp4')));
});

test('a Digest login, which only the browser can answer, gets the file', async ({ serve, quick }) => {
  const md5 = (...parts) => createHash('md5').update(parts.join(':')).digest('hex');
  const behindDigest = (handler) => (hit) => {
    const { authorization = '' } = hit.request.headers;
    const proof = md5(md5('ada', 'films', 'secret'), 'abc', md5('GET', hit.url.pathname));
    const refusal = status(401, { 'www-authenticate': 'Digest realm="films", nonce="abc"' });
    return (authorization.includes(proof) ? handler : refusal)(hit);
  };
  const site = await serve({
    '/': behindDigest(file('<video controls src="/film.mp4"></video>', { 'content-type': 'text/html' })),
    '/film.mp4': behindDigest(file(clip('main-360.mp4'))),
  });
  const video = await download(site.url().replace('//', '//ada:secret@'), quick);
  expect([video.lane, hashOf(video.file)]).toEqual(['browser', hashOf(clip('main-360.mp4'))]);
});
