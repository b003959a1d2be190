import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { decodedFrames, ffprobe, hashOf, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, downloadPlaylist, record, replay } from '../../lib/core';
import { file, json } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { page } from '../../mock-site/scenarios/scenario';

const SLOW = { tag: '@slow' };
const LESSONS = { Ebb: 'main-360.mp4', Flood: 'other-720.mp4', Slack: 'short-360.mp4' };
const each = (make) => Object.entries(LESSONS).map(([title, name]) => make(title, `/clips/${name}`));
const lessons = Object.entries(LESSONS).map(([title, name]) => [title, hashOf(clipPath(name))]);

function episodeIn(folder) {
  run('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', 'sine=r=8000', '-t', '70', 'episode.m4a'], folder);
  return readFileSync(join(folder, 'episode.m4a'));
}

test("a podcast's page saves its episode, and not its click or its music", SLOW, async ({ serve, quick, folder }) => {
  const episode = episodeIn(folder);
  const html = page(
    '<h1>Talking tides</h1><audio loop src="/clips/sound-de.m4a"></audio><button>Play</button>',
    `$('button').onclick = () => { $('audio').play(); for (const url of ['/clips/sound-en.m4a', '/7']) new Audio(url).play() }`,
  );
  const site = await serve({ '/': html, '/7': file(episode, { 'content-type': 'audio/mp4' }) });
  const saved = await download(site.url('/'), quick);
  expect([basename(saved.file), hashOf(saved.file)]).toEqual(['Talking tides.m4a', hashOf(episode)]);
});

test('each kind of sound file that a browser plays is saved as it is', SLOW, async ({ serve, quick, folder }) => {
  for (const name of ['a.wav', 'a.flac', 'a.aac']) {
    run('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', 'sine', '-t', '3', name], folder);
    const bytes = readFileSync(join(folder, name));
    const site = await serve({ '/': page(`<audio controls src="/${name}"></audio>`), [`/${name}`]: file(bytes) });
    const saved = await download(site.url('/'), quick);
    expect([basename(saved.file), hashOf(saved.file)]).toEqual([name.replace('a', 'A page'), hashOf(bytes)]);
  }
});

test('a feed is saved whole, and its archive fetches only what is new', async ({ serve, cli, folder }) => {
  const names = ['sound-en'];
  const item = (name) =>
    `<item><title>${name}!</title><guid>${name}</guid><pubDate>1 Mar 2024 12:00 GMT</pubDate><enclosure type="audio/mp4" url="/clips/${name}.m4a?visit=${names.length}"/></item>`;
  const site = await serve({
    '/feed': (hit) => file(`<rss><channel>${names.map(item).join('')}</channel></rss>`)(hit),
  });
  const save = () =>
    cli(site.url('/feed'), '--json', '--download-archive', 'done.txt', '-o', 'out/%(upload_date)s %(title)s.%(ext)s');
  await save();
  names.unshift('sound-de');
  expect((await save()).lines).toMatchObject([{ title: 'sound-de!' }, { archived: true }]);
  expect(readdirSync(join(folder, 'out'))).toEqual(['20240301 sound-de!.m4a', '20240301 sound-en!.m4a']);
});

for (const [kind, speaker] of [
  ['a file', 'main-360.mp4'],
  ['a stream', 'ts-360/index.m3u8'],
])
  test(`a lecture's slides get the sound of its speaker, who is ${kind}`, SLOW, async ({ serve, quick, folder }) => {
    const feed =
      kind === 'a file'
        ? `b.src = '/clips/${speaker}'`
        : `const hls = new Hls(); hls.loadSource('/clips/${speaker}'); hls.attachMedia(b)`;
    const site = await serve({
      '/': page(
        '<script src="/players/hls.js/dist/hls.min.js"></script><button>Play</button><video id="a" src="/clips/picture-720.mp4"></video><video id="b" style="width: 320px; height: 180px"></video>',
        `${feed}; $('button').onclick = () => { a.play(); b.play() }`,
      ),
    });
    const saved = await record(site.url('/'), join(folder, 'a.har'), quick);
    expect(decodedFrames(saved.file)).toEqual(decodedFrames(clipPath('picture-720.mp4')));
    expect(soundPackets(saved.file).length).toBeGreaterThan(0.95 * soundPackets(clipPath('main-360.mp4')).length);
    const { video, audio } = ffprobe(saved.file);
    expect(Math.abs(video.start - audio.start)).toBeLessThan(0.1);
    expect(saved.warnings).toEqual([expect.stringMatching(/in step with video 2.*--video all/)]);
    expect(hashOf((await replay(join(folder, 'a.har'), { ...quick, outputDir: join(folder, 'again') })).file)).toBe(
      hashOf(saved.file),
    );
  });

const UNPLAYED = {
  'slides that are not shown': page(
    each((title, url) => `<section hidden><h2>${title}</h2><video controls data-src="${url}"></video></section>`).join(
      '',
    ),
  ),
  "a player's own list": page(
    '<video controls></video>',
    `const { playlist } = await (await fetch('/settings')).json(); $('video').src = playlist[0].file`,
  ),
  "a folder's listing": page(
    `<a href="../">../</a>${each((title) => `<a href="${title}.mp4">${title}.mp4</a>`).join(' ')}`,
  ),
};

for (const [name, html] of Object.entries(UNPLAYED))
  test(`${name}: each video is saved under its own name`, SLOW, async ({ serve, quick }) => {
    const files = Object.entries(LESSONS).map(([title, own]) => [`/course/${title}.mp4`, file(clip(own))]);
    const site = await serve({
      '/course/': html,
      '/settings': json(() => ({ playlist: each((title, url) => ({ title, file: url })) })),
      ...Object.fromEntries(files),
    });
    const results = await downloadPlaylist(site.url('/course/'), quick);
    expect(results.map((one) => [one.title, one.ok ? hashOf(one.file) : one.error.message])).toEqual(lessons);
  });

test('a video in a data: address is saved', SLOW, async ({ serve, quick }) => {
  const site = await serve({
    '/': page(`<video controls src="data:video/mp4;base64,${clip('main-360.mp4').toString('base64')}"></video>`),
  });
  const saved = await download(site.url('/'), quick);
  expect(hashOf(saved.file)).toBe(hashOf(clipPath('main-360.mp4')));
  expect(JSON.stringify(saved).length).toBeLessThan(2000);
});

test('a file is named by its server, and is not saved again for that', async ({ serve, quick }) => {
  const headers = {};
  const site = await serve({ '/fetch.php': (hit) => file(clip('main-360.mp4'), headers)(hit) });
  const first = await download(site.url('/fetch.php'), quick);
  headers['content-disposition'] = 'inline; filename="Storms.mp4"';
  expect(await download(site.url('/fetch.php'), quick)).toMatchObject({
    title: 'Storms',
    file: first.file,
    existed: true,
  });
});
