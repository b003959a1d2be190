import { readFileSync } from 'node:fs';
import { CLI, start } from '../../fixtures/cli';
import { hurriedClock } from '../../fixtures/clock';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { download, downloadPlaylist } from '../../lib/core';
import { guarded } from '../../lib/video/recipes/run';
import { file, redirect } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';

const TEASER = '<title>Tides</title><video controls autoplay width=640 src=/clips/short-360.mp4></video>';
const naming = (...urls) => [{ name: 'harbour', match: /watch/, sources: async () => urls.map((url) => ({ url })) }];
const holds = ({ file }, name) => readFileSync(file).equals(clip(name));

test('what a recipe names is probed, and wins over what plays', async ({ serve, quick }) => {
  const site = await serve({ '/watch': TEASER, '/short': redirect('/watch') });
  const lines = [];
  const recipes = naming('/clips/main-360.mp4', '/gone.mp4', '/clips/main-720.mp4');
  const video = await download(site.url('/short'), { ...quick, recipes, onDebug: (line) => lines.push(line) });
  expect([video.title, holds(video, 'main-720.mp4'), video.warnings]).toEqual([
    'Tides',
    true,
    [expect.stringContaining('gone.mp4')],
  ]);
  expect(lines).toContain('recon: the recipe "harbour" matches');
});

for (const [name, recipe, code, words] of [
  ['throws', { prepare: () => null.room }, 'recipe', /"harbour" failed in prepare: .*room/],
  [
    'waits in vain',
    { prepare: (page) => page.click('#room', { timeout: 50 }) },
    'recipe',
    /waiting for locator\('#room'\)/,
  ],
  ['gives no list', { sources: async () => 'a.mp4' }, 'recipe', /gave no list from sources/],
  ['names a local file', naming('file:///film.mp4')[0], 'recipe', /no http or https url in entry 1/],
  ['names a cut file', naming('/cut.mp4')[0], 'incomplete', /./],
  ['has a misspelt key', { prepair() {} }, 'bad-input', /no option "prepair"/],
]) {
  test(`a recipe that ${name} fails as ${code}`, { tag: name === 'throws' ? [] : '@slow' }, async ({
    serve,
    quick,
  }) => {
    const site = await serve({ '/watch': TEASER, '/cut.mp4': file(clip('main-720.mp4').subarray(0, -5000)) });
    const recipes = [{ name: 'harbour', match: /watch/, ...recipe }];
    await expect(download(site.url('/watch'), { ...quick, recipes })).rejects.toMatchObject({
      code,
      message: expect.stringMatching(words),
    });
  });
}

test('a recipe that hangs fails as recipe', async () => {
  await expect(
    guarded('harbour', 'prepare', () => new Promise(() => {}), { clock: hurriedClock() }),
  ).rejects.toMatchObject({
    code: 'recipe',
    message: expect.stringContaining('"harbour" did not finish prepare in 35 s'),
  });
});

test('a recipe lists items, and warns where it names nothing', { tag: '@slow' }, async ({ serve, quick }) => {
  const site = await serve({ '/watch': '<title>Course</title><canvas></canvas>', '/watch/1': TEASER });
  const items = async () => [{ url: '/watch/1' }, { url: '/clips/main-360.mp4', title: 'Knots' }];
  const results = await downloadPlaylist(site.url('/watch'), { ...quick, recipes: [{ ...naming()[0], items }] });
  expect(results).toMatchObject([
    { ok: true, title: 'Tides', playlistTitle: 'Course', warnings: [expect.stringContaining('gave no sources')] },
    { ok: true, title: 'Knots', height: 360 },
  ]);
});

test('an address that a recipe named is asked of it again when it expires', { tag: '@slow' }, async ({
  serve,
  quick,
}) => {
  let [visits, hasBegun] = [0, false];
  const site = await serve({
    '/watch': '<title>Tides</title>',
    '/film.mp4': (hit) =>
      hasBegun && hit.url.search === '?token=1' ? hit.response.writeHead(403).end() : file(clip('main-720.mp4'))(hit),
  });
  const recipes = [{ name: 'harbour', match: /watch/, sources: async () => [{ url: `/film.mp4?token=${++visits}` }] }];
  const onDebug = (line) => (hasBegun ||= line.startsWith('takeover'));
  expect(holds(await download(site.url('/watch'), { ...quick, recipes, onDebug }), 'main-720.mp4')).toBe(true);
  expect(visits).toBe(2);
});

const TYPED = `import type { Recipe } from 'reeltake';
  import { folder } from './parts';
  export default [{ name: 'harbour', match: /watch/, async sources(page) {
    return page.evaluate((at: string) => { const named = (url: string) => ({ url }); return [named(at + 'main-720.mp4')]; }, folder);
  } }] satisfies Recipe[];`;
const RECIPE_FILES = { 'harbour.ts': TYPED, 'parts.ts': "export const folder: string = '/clips/';" };

test('a TypeScript recipe is recorded, replayed, added and checked, and only where it is named', {
  tag: '@slow',
}, async ({ serve, cli, folder }) => {
  const site = await serve({ '/watch': '<title>Tides</title>' });
  writeFiles(folder, {
    ...RECIPE_FILES,
    'my.conf': '--recipe harbour.ts',
    'playwright.config.js': "module.exports = { projects: [{ name: 'live' }] };",
    'sites.spec.ts':
      "import { siteTests } from 'reeltake'; import recipes from './harbour'; siteTests('fixtures/sites', { recipes });",
  });
  const [url, named] = [site.url('/watch'), ['--recipe', 'harbour.ts']];
  expect((await cli(url, '--config-locations', 'my.conf', '--json')).lines[0].height).toBe(720);
  expect((await cli('record', url, '--har', 'a.har', ...named)).code).toBe(0);
  expect((await cli('add', url, ...named)).code).toBe(0);
  expect(await cli('check', 'fixtures/sites', ...named)).toMatchObject({ code: 0 });
  expect((await playwright(folder)).stdout).toContain('2 passed');
  await site.close();
  expect(holds((await cli('replay', 'a.har', '--json', ...named)).lines[0], 'main-720.mp4')).toBe(true);
  expect(await cli('replay', 'a.har')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('with the recipe "harbour"'),
  });
});

test('a file that is no recipe is refused before a page is opened', { tag: '@slow' }, async ({ cli, folder }) => {
  writeFiles(folder, { 'empty.js': '', 'broken.ts': 'export default {' });
  for (const [name, code] of [
    ['absent.js', 'bad-input'],
    ['empty.js', 'bad-input'],
    ['broken.ts', 'recipe'],
  ])
    expect((await cli('http://127.0.0.1:9/', '--json', '--recipe', name)).lines[0].error).toMatchObject({
      code,
      message: expect.stringContaining(name),
    });
});

test('--pick says so where there is no display', async ({ folder }) => {
  test.skip(process.platform !== 'linux', 'Only Linux may lack one.');
  const run = start(process.execPath, [CLI, '--pick', 'http://127.0.0.1:9/'], folder, {
    DISPLAY: '',
    WAYLAND_DISPLAY: '',
  });
  expect(await run).toMatchObject({ code: 1, stderr: expect.stringContaining('there is no display') });
});
