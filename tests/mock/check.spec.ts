import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test as base, expect } from '../../fixtures/test';
import { check, record } from '../../lib/core';
import { startSite } from '../../mock-site/site';
import { standardSite } from '../../mock-site/standard';

/** One recording for each worker, of a site whose switches each test sets afresh. */
const test = base.extend({
  recorded: [
    async ({ sharedBrowser }, use, { project, workerIndex }) => {
      const site = await startSite(standardSite());
      const outputDir = join(project.outputDir, `check-${workerIndex}`);
      await record(site.url('/watch/7'), join(outputDir, 'site.har'), {
        sharedBrowser,
        outputDir,
        media: 'sample',
        proxy: '',
      });
      await use({ site, har: join(outputDir, 'site.har') });
      await site.close();
    },
    { scope: 'worker' },
  ],
  changed: ({ recorded: { site, har } }, use) =>
    use((switches) => Object.assign(site, { routes: standardSite(switches), hits: [] }) && har),
});

for (const [switches, kind, severity, words] of [
  [{ gone: true }, 'no-video', 'breaking', 'gone'],
  [{ denied: true }, 'access', 'breaking', 'refused'],
  [{ heights: [360] }, 'rendition', 'breaking', '720p, 480p are gone; best is now 360p'],
  [{ heights: [360, 480, 720, 1080] }, 'rendition', 'notice', '1080p is new'],
  [{ protocol: 'hls', heights: [360, 720] }, 'protocol', 'notice', 'now hls'],
  [{ noRanges: true }, 'ranges', 'breaking', 'no longer'],
  [{ autoplay: true }, 'player', 'notice', 'by itself'],
  [{ mediaHost: 'video.localhost' }, 'host', 'notice', 'video.localhost'],
  [{ nestedApi: true }, 'api', 'notice', 'lost sources.*.src'],
]) {
  test(`${JSON.stringify(switches)} is reported as ${kind}`, { tag: words.includes('gone;') ? [] : '@slow' }, async ({
    changed,
    quick,
  }) => {
    const { ok, changes } = await check(changed(switches), { ...quick, waitMs: switches.gone ? 1500 : undefined });
    expect(ok).toBe(false);
    // The stream has no 480p.
    expect(changes.slice(0, switches.protocol ? 1 : 9)).toMatchObject([
      { kind, severity, message: expect.stringContaining(words) },
    ]);
  });
}

test('an unchanged site raises nothing, and only a few small ranges are read', async ({ changed, recorded, quick }) => {
  expect(await check(changed({}), { ...quick, maxAgeDays: 0 })).toMatchObject({
    ok: true,
    changes: [],
    warnings: [expect.stringContaining('days old')],
  });
  const ours = recorded.site.hits.filter(
    ({ url, request }) => url.pathname.includes('tides-720') && request.headers.range !== 'bytes=0-',
  );
  expect(ours.map(({ request }) => request.headers.range)).toEqual([
    'bytes=0-65535',
    'bytes=0-4095',
    expect.any(String),
    expect.any(String),
  ]);
});

test('the same title from another source is no change', { tag: '@slow' }, async ({ changed, quick }) => {
  expect((await check(changed({ titleInOpenGraph: true }), quick)).changes).toEqual([]);
});

test('new tokens, counters, bundles, edges and order are no change', { tag: '@slow' }, async ({
  serve,
  quick,
  folder,
}) => {
  const har = join(folder, 'site.har');
  await record((await serve(standardSite({ noisy: true }))).url('/watch/7'), har, quick);
  expect(await check(har, quick)).toMatchObject({ ok: true, changes: [] });
});

test('a passing fault is retried, and a lasting one is a failure, not a change', { tag: '@slow' }, async ({
  changed,
  quick,
}) => {
  const options = { ...quick, waitMs: 2500 };
  expect((await check(changed({ outages: 1 }), options)).changes).toEqual([]);
  await expect(check(changed({ outages: 99 }), { ...options, waitMs: 1000 })).rejects.toMatchObject({
    code: 'network',
    message: expect.stringContaining('503'),
  });
});

test('the CLI exits 3 for a change, unless it is only a notice or ignored', { tag: '@slow' }, async ({
  changed,
  cli,
  folder,
  quick,
}) => {
  const har = changed({ autoplay: true });
  const { code, lines } = await cli('check', har, '--json', '--markdown', 'summary.md');
  expect([code, lines]).toMatchObject([
    3,
    [{ ok: false, changes: [{ kind: 'player', before: 'plays on a click', after: 'plays by itself' }] }],
  ]);
  expect(readFileSync(join(folder, 'summary.md'), 'utf8')).toContain('| notice | player |');
  expect(await check(har, { ...quick, failOn: 'breaking', ignore: ['player: by itself'] })).toMatchObject({
    ok: true,
    changes: [],
    ignored: [{ kind: 'player' }],
  });
});
