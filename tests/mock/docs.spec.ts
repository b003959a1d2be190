import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLI, start } from '../../fixtures/cli';
import { examplesIn, manualSite, PAGES, textOf } from '../../fixtures/manual';
import { playwright, writeFiles } from '../../fixtures/project';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { clipPath } from '../../mock-site/clips';
import { generatedPages } from '../../scripts/reference/pages';

/** The build lies outside node_modules here, and Playwright must leave it alone as it does an installed package. */
const CONFIG = "module.exports = { build: { external: ['**/dist/lib/**'] } };";

function runLine(line, folder) {
  const words = line
    .replace(/ #.*/, '')
    .match(/"[^"]*"|\S+/g)
    .map((word) => word.replaceAll('"', ''));
  const env = words[0].includes('=') ? Object.fromEntries([words.shift().split('=')]) : {};
  const [program, ...args] = words[0] === 'npx' ? words.slice(1) : words;
  if (program === 'playwright') return playwright(folder, args.slice(1), env);
  return start(process.execPath, [...{ reeltake: [CLI], node: [] }[program], ...args], folder, env);
}

for (const page of PAGES.filter((one) => examplesIn(one).length)) {
  test(`the examples of ${page} work, in their order`, { tag: '@slow' }, async ({ serve, folder }) => {
    test.slow();
    const examples = examplesIn(page, (await serve(manualSite())).url('').replace(/\/$/, ''));
    const specs = examples.filter(({ language, name }) => language !== 'sh' && !name);
    // `init` must find an empty folder, and then writes a package.json, under which "reeltake" must be installed.
    if (textOf(page).includes('reeltake init #')) {
      mkdirSync(join(folder, 'node_modules'));
      symlinkSync(packageRoot, join(folder, 'node_modules/reeltake'), 'junction');
    } else if (!examples.some(({ name }) => name?.includes('config')))
      writeFiles(folder, { 'playwright.config.js': CONFIG });
    for (const { language, code, name } of examples) {
      if (name) writeFiles(folder, { [name]: code });
      for (const line of language === 'sh' ? code.trim().split('\n') : []) {
        const ran = await runLine(line, folder);
        expect(ran.code, `${line}\n${ran.stdout}${ran.stderr}`).toBe(0);
        if (line.startsWith('node ')) expect(ran.stdout).toContain('.mp4');
      }
    }
    rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
    if (!specs.length) return;
    writeFiles(folder, Object.fromEntries(specs.map(({ code }, index) => [`${index}.spec.ts`, code])));
    symlinkSync(clipPath(''), join(folder, 'clips'), 'junction');
    const { stdout } = await playwright(folder);
    rmSync(join(folder, 'clips'));
    expect(stdout).toContain(`${specs.length} passed`);
  });
}

test('the docs have commands to follow', () => {
  const blocks = PAGES.flatMap((page) => examplesIn(page)).filter(({ language }) => language === 'sh');
  expect(blocks.flatMap(({ code }) => code.trim().split('\n')).length).toBeGreaterThan(5);
});

test('the generated pages are what the source gives (npm run reference)', () => {
  for (const [page, text] of Object.entries(generatedPages())) expect(textOf(page), page).toBe(text);
});

test('every link in the docs leads somewhere', () => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const page of PAGES) {
    for (const [, path, anchor] of textOf(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(packageRoot, target)), `${path} in ${page}`).toBe(true);
      if (anchor) expect(anchorsOf(target), `${path}#${anchor} in ${page}`).toContain(anchor);
    }
  }
});
