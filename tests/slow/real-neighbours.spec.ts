import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { start } from '../../fixtures/cli';
import { installBeside, toolPackages, writeFiles } from '../../fixtures/project';
import { shopRoutes, showsLamp, suiteIn } from '../../fixtures/shop';
import { expect, test } from '../../fixtures/test';
import { ensureCondaProgram } from '../../scripts/conda';

test('Firefox records bodies and socket messages, and replays with no server', async ({ serve, folder }) => {
  const launcher = process.platform === 'linux' && (await ensureCondaProgram('firefox'));
  test.skip(!launcher, 'Firefox was not found, and nor was micromamba.');
  // Playwright 1.65 and 1.66 cannot open a page in Mozilla's own build.
  installBeside(folder, toolPackages('playwright-1.64', '@playwright/test@1.64.1'));
  const site = await serve(shopRoutes());
  const executablePath = launcher.includes('.tools') ? join(dirname(launcher), 'FirefoxApp/firefox') : launcher;
  const use = {
    browserName: 'firefox',
    channel: 'moz-firefox',
    launchOptions: { executablePath },
    ignoreHTTPSErrors: true,
  };
  const suite = suiteIn(folder, site.url('/', 'shop.localhost', 'https'), { use, timeout: 90_000 });
  const spec = (note) => `${showsLamp('lists')} test('writes', async ({ page }) => {
      await page.goto('/terms');
      expect(await page.evaluate(() => fetch('/api/notes', { method: 'POST', body: '${note}' }).then((r) => r.status))).toBe(200);
      expect(await page.evaluate(() => new Promise((done) =>
        Object.assign(new WebSocket('/echo'), { onmessage: ({ data }) => done(data), onopen() { this.send('ahoy') } })))).toBe('ahoy!');
    });`;
  suite.write('shop', spec('oil'));
  expect(await suite.run('record')).toMatch(/exit 0$/);
  site.hits.length = 0;
  expect(await suite.run('playback')).toMatch(/exit 0$/);
  suite.write('shop', spec('wick'));
  expect(await suite.run('playback', '-g', 'writes')).toMatch(/POST \S+\/api\/notes.*exit 1$/s);
  expect(site.hits).toEqual([]);
});

test('a Next.js app renders on the server, and runs an action, with its backend stopped', async ({ serve, folder }) => {
  const modules = toolPackages('next', 'next@15', 'react@19', 'react-dom@19');
  const [site, spare] = [await serve(shopRoutes()), await serve({})];
  await spare.close();
  const app = join(folder, 'front');
  writeFiles(app, {
    'package.json': '{"private":true}',
    'next.config.js': 'module.exports = { outputFileTracingRoot: __dirname };',
    'app/layout.js': 'export default ({ children }) => <html><body>{children}</body></html>;',
    'app/page.js': `import { revalidatePath } from 'next/cache';
      export const dynamic = 'force-dynamic';
      async function add(form) {
        'use server';
        await fetch('${site.url('/api/notes')}', { method: 'POST', body: form.get('text') });
        revalidatePath('/');
      }
      export default async function Page() {
        const notes = await (await fetch('${site.url('/api/notes')}')).json();
        return <form action={add}><h1>{notes.length} notes {notes[0]?.text}</h1><input name="text" /><button>Add</button></form>;
      }`,
  });
  symlinkSync(modules, join(app, 'node_modules'), 'junction');
  const [next, env] = [join(modules, 'next/dist/bin/next'), { NEXT_TELEMETRY_DISABLED: '1' }];
  const built = await start(process.execPath, [next, 'build', '--no-lint'], app, env);
  expect(built.code, built.stdout + built.stderr).toBe(0);
  const command = `node --require reeltake/register "${next}" start front -H 127.0.0.1 -p ${spare.port}`;
  const suite = suiteIn(folder, spare.url(), {
    use: { harOptions: { only: '**/api/**', onMiss: 'fail' } },
    webServer: { command, env, port: spare.port },
  });
  suite.write(
    'front',
    `test('adds a note', async ({ page }) => {
      await page.goto('/');
      await expect(page.locator('h1')).toHaveText('0 notes');
      await page.getByRole('textbox').fill('oil');
      await page.getByRole('button').click();
      await expect(page.locator('h1')).toHaveText('1 notes oil');
    });`,
  );
  expect(await suite.run('record')).toMatch(/exit 0$/);
  await site.close();
  expect(await suite.run('playback')).toMatch(/exit 0$/);
});
