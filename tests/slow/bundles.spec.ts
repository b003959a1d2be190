import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { start } from '../../fixtures/cli';
import { playwright, writeFiles } from '../../fixtures/project';
import { bytesUnder } from '../../fixtures/recorded';
import { expect, test } from '../../fixtures/test';
import { packageRoot } from '../../lib/base/package-root';
import { file, json } from '../../mock-site/answers';

/** As their makers publish them on npm. */
const PUBLISHED = {
  '@auth0/auth0-spa-js@2.1.3': 'dist/auth0-spa-js.production.js',
  '@azure/msal-browser@3.28.1': 'lib/msal-browser.min.js',
  '@supabase/supabase-js@2.47.10': 'dist/umd/supabase.js',
  'alpinejs@3.14.8': 'dist/cdn.min.js',
  'amazon-cognito-identity-js@6.3.12': 'dist/amazon-cognito-identity.min.js',
  'auth0-js@9.28.0': 'dist/auth0.min.js',
  'axios@1.7.9': 'dist/axios.min.js',
  'bootstrap@5.3.3': 'dist/css/bootstrap.min.css',
  'htmx.org@2.0.4': 'dist/htmx.min.js',
  'jquery@3.7.1': 'dist/jquery.min.js',
  'jsrsasign@11.1.0': 'lib/jsrsasign-all-min.js',
  'keycloak-js@25.0.6': 'dist/keycloak.min.js',
  'lodash@4.17.21': 'lodash.min.js',
  'mqtt@5.10.3': 'dist/mqtt.min.js',
  'oidc-client-ts@3.1.0': 'dist/browser/oidc-client-ts.min.js',
  'pocketbase@0.24.0': 'dist/pocketbase.umd.js',
  'pusher-js@8.4.0': 'dist/web/pusher.min.js',
  'react-dom@18.3.1': 'umd/react-dom.production.min.js',
  'sockjs-client@1.6.1': 'dist/sockjs.min.js',
  'vue@3.5.13': 'dist/vue.global.prod.js',
  'zxcvbn@4.4.2': 'dist/zxcvbn.js',
};
const INSTALLED = [
  'artplayer/dist/artplayer.js',
  'dashjs/dist/modern/umd/dash.all.min.js',
  'hls.js/dist/hls.min.js',
  'hls.js/dist/hls.light.min.js',
  'mediaelement/build/mediaelement-and-player.min.js',
  'mpegts.js/dist/mpegts.js',
  'plyr/dist/plyr.min.js',
  'shaka-player/dist/shaka-player.compiled.js',
  'socket.io/client-dist/socket.io.min.js',
  'video.js/dist/video.min.js',
];

async function published() {
  const root = join(packageRoot, '.tools/bundles');
  const unpack = async ([name, path]) => {
    const folder = join(root, name.replace('/', '-'));
    if (!existsSync(join(folder, 'package', path))) {
      mkdirSync(folder, { recursive: true });
      const tarball = readdirSync(root).find((one) => one === `${name.replace(/^@/, '').replace(/[/@]/g, '-')}.tgz`);
      expect(await start('tar', ['xzf', join(root, tarball), `package/${path}`], folder)).toMatchObject({ code: 0 });
    }
    return join(folder, 'package', path);
  };
  mkdirSync(root, { recursive: true });
  if (readdirSync(root).filter((name) => name.endsWith('.tgz')).length < Object.keys(PUBLISHED).length)
    expect(await start('npm', ['pack', '--ignore-scripts', ...Object.keys(PUBLISHED)], root)).toMatchObject({
      code: 0,
    });
  return Promise.all(Object.entries(PUBLISHED).map(unpack));
}

test('published bundles come back byte for byte from a recording that has secrets', async ({ serve, folder }) => {
  const paths = [...(await published()), ...INSTALLED.map((path) => join(packageRoot, 'node_modules', path))];
  const [token, password, shown] = fc.sample(fc.noBias(fc.uuid()), { seed: 1, numRuns: 3 });
  const typeOf = (path) => ({ 'content-type': path.endsWith('.css') ? 'text/css' : 'text/javascript' });
  const site = await serve({
    ...Object.fromEntries(paths.map((path, index) => [`/${index}`, file(readFileSync(path), typeOf(path))])),
    '/login': json(() => ({ token, shown })),
  });
  writeFiles(folder, {
    'playwright.config.js': `module.exports = { use: { baseURL: '${site.url()}' } };`,
    'bundles.spec.js': `const { test, expect } = require('reeltake');
      test.use({ har: true, harOptions: { onMiss: 'fail' } });
      test('loads them', async ({ request, recording }) => {
        recording.addSecret((await (await request.post('/login', { data: { password: '${password}' } })).json()).shown);
        for (const [index, path] of ${JSON.stringify(paths)}.entries())
          expect.soft((await (await request.get('/' + index)).body()).equals(require('node:fs').readFileSync(path)), path).toBe(true);
      });`,
  });
  expect(paths.length).toBeGreaterThanOrEqual(30);
  for (const mode of ['record', 'playback'])
    expect((await playwright(folder, [], { PW_NET_MODE: mode })).stdout, mode).toContain('1 passed');
  expect(bytesUnder(join(folder, 'har')).join()).not.toMatch(new RegExp([token, password, shown].join('|')));
});
