import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { check, record } from '../../lib/core';
import { inspectIn } from '../../lib/video/inspect';
import { withVideoSession } from '../../lib/video/session';
import { settingsOf } from '../../lib/video/settings';
import { sourceOf } from '../../lib/video/sources/table';
import { file, inTurn, redirect, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { growing, mpd, NUMBERED, pictureSet, segments } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';

const html = (more = '', attributes = 'controls') =>
  page(
    `<meta name="viewport" content="width=device-width"><div id="box"><video ${attributes} style="max-width: 100%" src="/a.mp4" poster="/p.jpg"><track src="/en.vtt" srclang="en"></video></div>${more}`,
  );
const routes = () => ({
  '/': html(),
  '/a.mp4': file(clip('main-360.mp4')),
  '/p.jpg': file(clip('poster.jpg')),
  '/en.vtt': file('WEBVTT\n\n00:01.000 --> 00:02.000\nEbb\n'),
});
const styled = (css) => ({ '/': html(`<style>${css}</style>`) });

/** Each is the routes that change, or ffmpeg's arguments for a new upload, and what the check must say. */
const RELEASES = {
  nothing: [{}],
  'a new encode': ['-c:v libx264 -crf 36 -c:a copy'],
  'a hidden player': [styled('#box { display: none }'), 'the player is hidden'],
  'a player that is cut off': [styled('#box { height: 60px; overflow: hidden }'), 'the player is cut off'],
  'a backdrop': [
    { '/': html('<div class="veil" style="position: fixed; inset: 0"></div>') },
    'the player lies under <div class="veil">',
  ],
  'a backdrop that is drawn by a style': [
    styled("body::after { content: ''; position: fixed; inset: 0; z-index: 9 }"),
    'the player lies under <body>',
  ],
  'no controls': [{ '/': html('', '') }, 'the player does not start on a click'],
  'a layout that is broken on phones': [
    styled('@media (max-width: 600px) { #box { display: none } }'),
    'on Pixel 7, the player is hidden',
  ],
  'a black picture': ['-vf drawbox=t=fill:c=black -c:a copy', 'the picture is black'],
  'a frozen picture': ['-vf trim=end_frame=1,tpad=stop=59:stop_mode=clone -c:a copy', 'the picture is frozen'],
  'another video': ['-vf negate -c:a copy', 'the picture is that of another video'],
  'subtitles with no cue': [{ '/en.vtt': file('WEBVTT\n') }, 'the subtitles in en cannot be shown'],
  'a poster that is gone': [{ '/p.jpg': status(404) }, 'the poster is gone'],
};

for (const [name, [release, message]] of Object.entries(RELEASES))
  test(`a release with ${name} ${message ? 'fails' : 'passes'}`, async ({ serve, quick, folder }) => {
    const [site, har] = [await serve(routes()), join(folder, 'site.har')];
    await record(site.url(), har, { ...quick, media: 'sample' });
    if (typeof release === 'string')
      run(
        'ffmpeg',
        ['-i', clipPath('main-360.mp4'), ...release.split(' '), '-movflags', '+faststart', 'new.mp4'],
        folder,
      );
    Object.assign(
      site.routes,
      typeof release === 'string' ? { '/a.mp4': file(readFileSync(join(folder, 'new.mp4'))) } : release,
    );
    const { changes } = await check(har, { ...quick, waitMs: 3000, devices: ['Pixel 7'] });
    expect(changes.map((change) => change.message)).toEqual(message ? [message] : []);
  });

for (const [name, attributes, more, messages] of [
  ['no controls fails', 'autoplay muted', '', ['the player has lost its controls']],
  ['a button of its own passes', 'autoplay muted', '<button onclick="box.firstChild.pause()">||</button>', []],
])
  test(`a video that plays by itself and now has ${name}`, async ({ serve, quick, folder }) => {
    const [site, har] = [await serve({ ...routes(), '/': html('', 'autoplay muted controls') }), join(folder, 'a.har')];
    await record(site.url(), har, { ...quick, media: 'sample' });
    site.routes['/'] = html(more, attributes);
    expect((await check(har, quick)).changes.map((change) => change.message)).toEqual(messages);
  });

/** Each gives a live manifest whose newest segment is the one of this number. */
const LIVE = {
  'live.m3u8': (edge) => growing(...segments((index) => `/clips/ts-360/${index % 6}.ts`, 0, edge)),
  'live.mpd': (edge) =>
    mpd(
      0,
      `<Period start="PT0S">${pictureSet(NUMBERED.replace('duration="1" ', '').replace('/>', `><SegmentTimeline><S t="0" d="1" r="${edge - 1}"/></SegmentTimeline></SegmentTemplate>`))}</Period>`,
    )
      .replace(' mediaPresentationDuration="PT0S"', '')
      .replace('"static"', '"dynamic" minimumUpdatePeriod="PT1S" availabilityStartTime="2020-01-01T00:00:00Z"'),
};

for (const [name, manifest] of Object.entries(LIVE))
  test(`${name} has stalled only if it gains no segment`, async ({ serve, hurried }) => {
    const stalls = async (step) => {
      let edge = 2;
      const grow = (hit) => {
        edge = Math.min(6, edge + step);
        return file(manifest(edge))(hit);
      };
      const site = await serve({ [`/${name}`]: grow });
      return withVideoSession(site.url(`/${name}`), hurried, {}, async (session, url) => {
        const settings = settingsOf({});
        const { best } = await inspectIn(session, url, settings);
        edge = 2;
        return sourceOf(best).hasStalled(best, session.reader('takeover', settings.transfer));
      });
    };
    expect([await stalls(0), await stalls(1)]).toEqual([true, false]);
  });

test('a hidden video is not compared with the one beside it', async ({ serve, quick, folder }) => {
  const second = '<video controls width="320" src="/clips/main-720.mp4"></video>';
  const [site, har] = [await serve({ ...routes(), '/': html(second) }), join(folder, 'site.har')];
  await record(site.url(), har, { ...quick, media: 'sample' });
  site.routes['/'] = html(`${second}<style>#box { display: none }</style>`);
  expect((await check(har, quick)).changes).toMatchObject([
    { kind: 'no-video', after: expect.stringMatching(/^Video 2/) },
  ]);
  site.routes['/'] = html(`${second}<style>@media (max-width: 600px) { #box { display: none } }</style>`);
  expect((await check(har, { ...quick, devices: ['Pixel 7'] })).changes).toMatchObject([
    { message: expect.stringMatching(/^on Pixel 7, the player is hidden/) },
  ]);
});

test('two ways of being broken do not cancel out, and a preview is held to account', async ({
  serve,
  quick,
  folder,
}) => {
  const [site, har] = [await serve(routes()), join(folder, 'site.har')];
  await record(site.url(), har, quick);
  const onPreview = async (handler) =>
    check(har, { ...quick, waitMs: 1500, baseUrl: (await serve({ '/': handler })).url() });
  expect((await onPreview(status(500))).changes).toMatchObject([{ message: 'the preview answers 500 on every visit' }]);
  expect((await onPreview(redirect(site.url()))).changes).toMatchObject([
    { message: expect.stringContaining('redirects to production') },
  ]);
  const broken = await onPreview(page('<script src="/player.js"></script><script>new Player()</script>'));
  expect(broken.causes).toEqual([
    expect.stringContaining('Player is not defined'),
    expect.stringMatching(/player.js answered 404/),
  ]);
  const empty = file('<p>Nothing here', { 'content-type': 'text/html' });
  expect((await onPreview(inTurn(empty, status(403)))).ok).toBe(false);
});

test('a sitemap is added once, checked side by side, and updated', async ({ serve, cli, folder }) => {
  const site = await serve({ ...routes(), '/a/intro': html(), '/b/intro': html(), '/about': '<p>About us' });
  const places = ['/a/intro', '/b/intro', '/about'].map((path) => `<url><loc>${site.url(path)}</loc></url>`);
  site.routes['/sitemap.xml'] = file(`<urlset>${places.join('')}</urlset>`);
  const add = async () => (await cli('add', '--sitemap', site.url('/sitemap.xml'))).stderr;
  expect(await add()).toContain('2 added, 0 there already, 1 with no video, 0 failed');
  expect(await add()).toContain('0 added, 2 there already');
  expect(readdirSync(join(folder, 'fixtures/sites'))).toHaveLength(2);
  site.routes['/b/intro'] = html('<h1>Storms</h1>').replace('A page', 'Storms');
  expect(await cli('check', 'fixtures/sites', '--jobs', '2', '--markdown', 'a.md')).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('2 sites: 1 passed, 1 changed'),
  });
  expect(readFileSync(join(folder, 'a.md'), 'utf8')).toMatch(/^## 2 sites: 1 passed, 1 changed.*\n\n### .*b\/intro/);
  expect((await cli('check', 'fixtures/sites', '--update')).stdout).toContain('accepted: the title');
  expect((await cli('check', 'fixtures/sites', '--jobs', '2')).code).toBe(0);
});
