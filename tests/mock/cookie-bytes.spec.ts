import { expect, test } from '../../fixtures/test';
import { ContextJar } from '../../lib/web/browser/login/context-jar';
import { cookiePair, parseSetCookie } from '../../lib/web/http/cookies/cookie';

test("a cookie's bytes survive a stay in the browser", async ({ context }) => {
  const lines = ['latin=Jos\xe9', 'utf8=Jos\xc3\xa9'];
  const jar = new ContextJar([], context);
  await jar.add(lines.flatMap((line) => parseSetCookie(line, { url: 'https://a.test/', headers: {} })));
  expect((await jar.all()).map(cookiePair).sort()).toEqual(lines);
});
