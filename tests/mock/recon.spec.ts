import { existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { file, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { page } from '../../mock-site/scenarios/scenario';

const VIDEO = '<video controls src="/clips/main-360.mp4"></video>';

for (const lane of ['direct', 'browser']) {
  test(`the standard page gives its best rendition, byte for byte, on the ${lane} lane`, async ({
    recon,
    takeover,
    tracker,
    page,
  }) => {
    const survey = await recon.inspect('/watch/7');
    expect(
      survey.candidates.map(({ width, height, size, durationSeconds }) => [
        width,
        height,
        size,
        Math.round(durationSeconds),
      ]),
    ).toEqual(
      [
        [1280, 720],
        [854, 480],
        [640, 360],
      ].map(([width, height]) => [width, height, clip(`main-${height}.mp4`).length, 6]),
    );
    expect(survey.best.request).toMatchObject({
      url: expect.stringContaining('token='),
      headers: { referer: expect.stringContaining('/watch/7') },
    });

    const video = await takeover.download(survey, { lane, pieceBytes: 8000 });
    expect(video).toMatchObject({
      ok: true,
      title: 'How tides work',
      kind: 'file',
      height: 720,
      lane,
      file: expect.stringMatching(/How tides work-720p\.mp4$/),
    });
    expect(hashOf(video.file)).toBe(hashOf(clipPath('main-720.mp4')));
    expect(tracker.snapshot()).toMatchObject({ percent: 100, bytes: video.bytes });
    await expect(page.locator('video')).toHaveJSProperty('paused', true);
    expect(test.info().attachments.map(({ name }) => name)).toEqual(['survey', 'result']);
  });
}

test('toBePlayable fails for a damaged file and for a cut one', async ({ folder }) => {
  const path = `${folder}/film.mp4`;
  writeFileSync(path, clip('main-720.mp4'));
  await expect(path).toBePlayable();
  writeFileSync(path, readFileSync(path).fill(0, 12_000, 20_000));
  await expect(expect(path).toBePlayable()).rejects.toThrow('damaged frame');
  truncateSync(path, 20_000);
  await expect(expect(path).toBePlayable()).rejects.toThrow('ends inside');
});

test('the title comes from the best source that the page has', { tag: '@slow' }, async ({ serve, recon }) => {
  const clues = [
    ['json-ld', '<script type="application/ld+json">{"@type":"VideoObject","name":"json-ld"}</script>'],
    ['open-graph', '<meta property="og:title" content="open-graph">'],
    ['heading', '<h2>heading</h2>'],
    ['document', '<title>document</title>'],
  ];
  const site = await serve({ '/url': `<title>Loading...</title>${VIDEO}` });
  for (const [index, [source]] of clues.entries()) {
    site.routes['/'] = `<i>selector</i>${VIDEO}${clues
      .slice(index)
      .map(([, markup]) => markup.replace(source, `By ${source}`))
      .join('')}`;
    expect(await recon.inspect(site.url())).toMatchObject({ title: `By ${source}`, titleSource: source });
  }
  expect((await recon.inspect(site.url(), { titleSelector: ['.absent', 'i'] })).title).toBe('selector');
  expect((await recon.inspect(site.url('/url'))).titleSource).toBe('url');
});

test('known ad hosts are blocked, unless the list is switched off', { tag: '@slow' }, async ({
  serve,
  recon,
  network,
  context,
}) => {
  network.use({ match: { host: 'doubleclick.net' }, respond: { body: '' } });
  const site = await serve({ '/': `${VIDEO}<script src="https://ad.doubleclick.net/tag.js"></script>` });
  await recon.inspect(site.url(), { blockHosts: false });
  await recon.inspect(site.url());
  expect((await network.calls({ host: 'doubleclick.net' })).map(({ status, failure }) => status ?? failure)).toEqual([
    200,
    expect.stringContaining('BLOCKED_BY_CLIENT'),
  ]);
  expect(context.pages()).toHaveLength(1);
});

test('hints start a player that recon would not, and narrow the choice', async ({ serve, recon }) => {
  const site = await serve({
    '/': page(
      '<input><b>7</b><video controls></video><video controls></video>',
      `$("b").onclick = () => $("input").value === "open" &&
      document.querySelectorAll("video").forEach((video, index) => start(video, ["main-360", "other-720"][index] + ".mp" + 4))`,
    ),
  });
  const survey = await recon.inspect(site.url(), {
    playSelector: 'b',
    urlGlob: '**/other-*',
    before: (shown) => shown.fill('input', 'open'),
  });
  expect(survey.candidates.map(({ url }) => url)).toEqual([site.url('/clips/other-720.mp4')]);
});

test('two equal videos are called a tie, and all can be taken', { tag: '@slow' }, async ({ serve, cli }) => {
  const figure = (name, caption) =>
    `<figure><video controls src="/clips/${name}"></video><figcaption>${caption}</figcaption></figure>`;
  const url = (await serve({ '/': page(figure('main-360.mp4', 'Ebb') + figure('other-720.mp4', 'Flood')) })).url();
  const [listed, saved] = await Promise.all([cli('-F', url), cli(url, '--video', 'all', '--json')]);
  expect(listed.stdout).toMatch(
    /Video 1 \(chosen.*has controls.*\* +360p +mp4 +640x360.*Video 2 \(equally likely.*2 videos are equally likely/s,
  );
  expect(saved.lines.map(({ title, height }) => [title, height])).toEqual([
    ['Ebb', 360],
    ['Flood', 720],
  ]);
});

const NO_H264 = '<script>HTMLMediaElement.prototype.canPlayType = () => ""</script>';
for (const [what, route, code, words] of [
  [
    'a login wall, with a loop behind it',
    '<video autoplay muted loop src="/clips/loop-1080.mp4"></video><form><input type="password"></form>',
    'no-video',
    'login wall',
  ],
  [
    'a challenge page',
    status(403, { 'content-type': 'text/html' }, '<title>Just a moment...</title>'),
    'no-video',
    'challenge page',
  ],
  ['a browser without H.264', NO_H264, 'no-video', 'H.264'],
  [
    'only an ad',
    '<div class="advert"><video autoplay muted loop src="/clips/ad-1080.mp4"></video></div>',
    'no-video',
    'only ads',
  ],
  ['a refused page', status(403, { 'content-type': 'text/html' }, 'Forbidden'), 'denied', '403'],
  [
    'a refused video, beside a preview that plays',
    `<video controls src="/refused.mp4" width="800"></video><aside><video autoplay muted loop src="/clips/loop-1080.mp4" width="200"></video></aside>`,
    'denied',
    '403',
  ],
  ['encrypted media', '<video controls src="/locked.mp4"></video>', 'drm', 'DRM'],
]) {
  test(`${what} is named, as ${code}`, { tag: '@slow' }, async ({ serve, recon }) => {
    const site = await serve({
      '/': route,
      '/refused.mp4': status(403),
      '/locked.mp4': file(clip('encrypted-360.mp4')),
    });
    const error = await recon.inspect(site.url(), { waitMs: 1500 }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    if (code === 'no-video') expect(existsSync(/screenshot is at (.*)\.$/.exec(error.message)[1])).toBe(true);
  });
}

const OVER_PAGE = 'position: fixed; inset: 0; background: #fff';
const OVER_PLAYER = 'position: absolute; inset: 0; background: #fff; display: grid; place-content: center';
const ENTER = `window.enter = async () => {
  await fetch("/entered");
  $(".box").innerHTML = '<video></video><button class="centre">Play</button>';
  $("button").onclick = () => start($("video"), "main-360.mp" + 4);
};
onmessage = enter;
if (document.cookie) enter()`;

for (const [what, style, gate, quote] of [
  [
    'an age question',
    OVER_PAGE,
    '<h2>Are you 18 or older?</h2><button>No</button> <button id="yes" onclick="enter()">Yes</button>',
    'Are you 18 or older?',
  ],
  [
    'an age question in a cookie dialog',
    OVER_PAGE,
    '<p>We use cookies. You confirm that you are 21 or older.</p><button onclick="enter()"><b>Accept</b></button>',
    '21 or older',
  ],
  [
    'an age question in Hungarian, on the player',
    OVER_PLAYER,
    '<p>Elmúltál 18 éves?</p><div onclick="enter()" style="height: 60px">Belépek</div>',
    '18 éves',
  ],
  ['an age question in a frame', OVER_PAGE, '<iframe src="http://gate.localhost:{port}/gate"></iframe>', '18歳以上'],
  [
    'an age question in a form',
    OVER_PAGE,
    '<form method="post" action="/age"><p>Confirm your age</p><button>Enter</button></form>',
    'Confirm your age',
  ],
  [
    'a login wall with a way for guests',
    OVER_PAGE,
    '<p>Sign in to watch</p><button>Sign in</button> <button onclick="enter()">Continue as guest</button>',
    'Sign in to watch',
  ],
]) {
  test(`${what} is not answered, and the error gives a selector that does`, { tag: '@slow' }, async ({
    serve,
    recon,
  }) => {
    const site = await serve({
      '/': page(`<div class="box"><div style="${style}">${gate}</div></div>`, ENTER),
      '/gate': page(`<p>18歳以上ですか？</p><button onclick="parent.postMessage('', '*')">はい</button>`),
      '/age': status(303, { location: '/', 'set-cookie': 'adult=1' }),
      '/entered': status(204),
    });
    const error = await recon.inspect(site.url(), { waitMs: 2500 }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'no-video', message: expect.stringContaining(quote) });
    expect(site.hits.filter(({ url }) => /entered|age/.test(url.pathname))).toEqual([]);

    const [, playSelector] = /--play-selector '([^']+)'/.exec(error.message);
    expect(await recon.inspect(site.url(), { playSelector })).toMatchObject({
      playerStart: 'click',
      best: { height: 360 },
    });
  });
}

test("a floating video is taken with a warning if it is alone, and not if the page's own player is idle", async ({
  serve,
  recon,
}) => {
  const floating =
    '<video controls autoplay muted src="/clips/other-720.mp4" width="400" style="position: fixed; right: 0; bottom: 0"></video>';
  const site = await serve({ '/': floating, '/idle': `<video controls width="640" height="360"></video>${floating}` });
  expect((await recon.inspect(site.url())).warnings).toEqual([expect.stringContaining('floats')]);
  await expect(recon.inspect(site.url('/idle'))).rejects.toThrow('its own player did not start');
});
