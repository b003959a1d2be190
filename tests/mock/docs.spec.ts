import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { start } from '../../fixtures/cli';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { clipPath } from '../../mock-site/clips';

const PAGES = [
  'README.md',
  ...readdirSync(join(packageRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(packageRoot, page), 'utf8');
const examples = (language, baseURL) =>
  PAGES.flatMap((page) => [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))]).map(
    ([, code]) => code.replaceAll('https://example.test', baseURL),
  );

test('the specs in the docs pass', { tag: '@slow' }, async ({ folder, baseURL }) => {
  const specs = examples('ts', baseURL);
  writeFiles(folder, {
    'playwright.config.js': '',
    ...Object.fromEntries(specs.map((code, index) => [`${index}.spec.ts`, code])),
  });
  symlinkSync(clipPath(''), join(folder, 'clips'), 'junction');
  const { stdout } = await playwright(folder);
  rmSync(join(folder, 'clips'));
  expect(stdout).toContain(`${specs.length} passed`);
});

test('the commands and scripts in the docs succeed', { tag: '@slow' }, async ({ cli, folder, baseURL }) => {
  for (const code of examples('js', baseURL)) {
    writeFiles(folder, { 'script.js': code });
    expect((await start(process.execPath, ['script.js'], folder)).stdout).toContain('.mp4');
  }
  const lines = examples('sh', baseURL).flatMap((code) => code.trim().split('\n'));
  expect(lines.length).toBeGreaterThan(5);
  for (const line of lines) {
    const [, ...args] = line
      .replace(/ #.*/, '')
      .match(/"[^"]*"|\S+/g)
      .map((word) => word.replaceAll('"', ''));
    expect(await cli(...args), line).toMatchObject({ code: 0 });
  }
});

test('every link in the docs leads somewhere', () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of textOf(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(packageRoot, target)), `${path} in ${page}`).toBe(true);
      if (anchor) expect(textOf(target).toLowerCase()).toContain(`# ${anchor.replaceAll('-', ' ')}\n`);
    }
  }
});
