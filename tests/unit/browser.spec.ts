import { chromium, expect, test } from '@playwright/test';
import { LAUNCH_ARGS } from '../../lib/web/browser/chromium/args';
import { proxyFor } from '../../lib/web/browser/proxy';

test('our launch turns off every feature that Playwright does', async () => {
  const featuresIn = (text) => /--disable-features=(\S+)/.exec(text)[1].split(',');
  // Node is no browser, and the failure shows the arguments that it was given.
  const failure = await chromium.launch({ executablePath: process.execPath }).catch(String);
  expect(featuresIn(LAUNCH_ARGS.join(' '))).toEqual(expect.arrayContaining(featuresIn(failure)));
});

test("the environment's proxy is used, except on loopback or when one is chosen", () => {
  const env = { HTTPS_PROXY: 'http://ada:p%40ss@proxy.test:8080', NO_PROXY: 'lan.test' };
  expect(proxyFor('https://a.test/', undefined, env)).toEqual({
    server: 'http://proxy.test:8080',
    username: 'ada',
    password: 'p@ss',
    bypass: expect.stringMatching(/127\.0\.0\.1.*\.lan\.test/),
  });
  expect([proxyFor('https://a.test/', '', env), proxyFor('https://a.test/', 'socks5h://p.test:1', env)]).toEqual([
    undefined,
    { server: 'socks5://p.test:1' },
  ]);
  expect(() => proxyFor('https://a.test/', 'socks4://p.test', env)).toThrow('socks5');
});
