import fc from 'fast-check';
import { expect, test } from '../../fixtures/test';
import { installHooks } from '../../lib/video/recon/in-page/hooks';
import { PageFrames } from '../../lib/video/recon/page/page-frames';
import { PageRequests } from '../../lib/video/recon/page/page-requests';
import { ContextJar } from '../../lib/web/browser/login/context-jar';
import { readBody } from '../../lib/web/http/body';
import { REFERRER_POLICIES } from '../../lib/web/http/origins/referrer';
import { retarget } from '../../lib/web/http/origins/retarget';
import { Lanes } from '../../lib/web/lanes/lanes';
import { startHttpProxy } from '../../mock-site/proxies';

// A proxy leads every name and port to one loopback server, so any origin can take part.
const HOSTS = ['a.test', 'www.a.test', 'b.test', 'c.localhost'];
const COMPARED = ['cookie', 'referer', 'origin', 'authorization'];
const SEEDS = Number(process.env.DIFFERENTIAL_SEEDS ?? 6);
const PAGES_PER_SEED = 5;

const origin = fc
  .tuple(fc.constantFrom('http', 'https', 'https'), fc.constantFrom(...HOSTS), fc.constantFrom('', '', ':8443'))
  .map(([scheme, host, port]) => `${scheme}://${host}${port}`);
const maybe = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
const policy = maybe(fc.constantFrom(...REFERRER_POLICIES));
/** `own` is the player's origin, which chance alone would seldom pick. */
const chain = fc.array(fc.record({ origin: fc.oneof(origin, fc.constant('own')), policy: maybe(policy) }), {
  minLength: 1,
  maxLength: 3,
});
const pages = fc.record({
  frames: fc.oneof(fc.tuple(origin), fc.array(origin, { minLength: 1, maxLength: 3 })),
  headerPolicy: policy,
  metaPolicy: maybe(policy),
  player: fc.oneof(
    fc.record({ by: fc.constant('fetch'), credentials: fc.constantFrom('omit', 'same-origin', 'include'), policy }),
    fc.record({ by: fc.constant('xhr'), withCredentials: fc.boolean() }),
    fc.record({ by: fc.constant('video'), crossOrigin: fc.constantFrom(null, 'anonymous', 'use-credentials') }),
  ),
  hasToken: fc.boolean(),
  chains: fc.array(chain, { minLength: 4, maxLength: 4 }),
});

function cookiesFor(domain) {
  const kinds = {
    lax: { sameSite: 'Lax' },
    strict: { sameSite: 'Strict' },
    secure: { sameSite: 'Lax', secure: true },
    none: { sameSite: 'None', secure: true },
    deep: { sameSite: 'None', secure: true, path: '/hop' },
    elsewhere: { sameSite: 'None', secure: true, path: '/ho' },
    wide: { sameSite: 'None', secure: true, domain: `.${domain}` },
  };
  for (const [index, partitionKey] of ['https://a.test', 'https://b.test', 'http://a.test'].entries()) {
    for (const _crHasCrossSiteAncestor of [true, false])
      kinds[`part${index}${_crHasCrossSiteAncestor}`] = { ...kinds.none, partitionKey, _crHasCrossSiteAncestor };
  }
  return Object.entries(kinds).map(([name, kind]) => ({ name, value: domain, domain, path: '/', ...kind }));
}

/** A secure page may not load from an insecure origin at all, so there is nothing to compare. */
function withoutMixedContent({ frames, chains, ...page }) {
  let isSecure = false;
  // Loopback is exempt, except that Chromium upgrades a media element's request to it.
  const isExempt = (one) => one.includes('localhost') && page.player.by !== 'video';
  const allowed = (one) => (isSecure && !isExempt(one) ? one.replace('http:', 'https:') : one);
  const nested = frames.map((one) => {
    const frame = allowed(one);
    isSecure ||= frame.startsWith('https');
    return frame;
  });
  const hopOf = (hop) => ({ ...hop, origin: hop.origin === 'own' ? nested.at(-1) : allowed(hop.origin) });
  return { ...page, frames: nested, chains: chains.map((hops) => hops.map(hopOf)) };
}

function routesFor(state) {
  return {
    '/frame/*'({ url, response }) {
      const { frames, headerPolicy, metaPolicy } = state.page;
      const depth = Number(url.pathname.split('/')[2]);
      const inner = frames[depth + 1] && `<iframe src="${frames[depth + 1]}/frame/${depth + 1}?share=inner"></iframe>`;
      const meta = metaPolicy ? `<meta name="referrer" content="${metaPolicy}">` : '';
      const headers = {
        'content-type': 'text/html',
        ...(!inner && headerPolicy && { 'referrer-policy': headerPolicy }),
      };
      response.writeHead(200, headers).end(`<link rel="icon" href="data:,">${inner ?? meta}`);
    },
    '/hop/*'({ url, request, response }) {
      const [index, step] = url.pathname.split('/').slice(2).map(Number);
      const [hop, next] = state.page.chains[index].slice(step);
      const headers = {
        'access-control-allow-origin': request.headers.origin ?? '*',
        'access-control-allow-credentials': 'true',
        'access-control-allow-headers': 'authorization',
        'cache-control': 'no-store',
      };
      if (request.method === 'OPTIONS') return response.writeHead(204, headers).end();
      const sent = COMPARED.map((name) => [name, request.headers[name]]);
      state.seen.push({ url: url.href, ...Object.fromEntries(sent) });
      if (next) headers.location = `${next.origin}/hop/${index}/${step + 1}`;
      if (hop.policy) headers['referrer-policy'] = hop.policy;
      response.writeHead(next ? 302 : 200, headers).end('no video');
    },
  };
}

async function play([url, { by, credentials, policy, withCredentials, crossOrigin }, token]) {
  if (by === 'fetch') {
    const headers = token ? { authorization: token } : {};
    return void (await (await fetch(url, { credentials, referrerPolicy: policy, headers })).text());
  }
  await new Promise((resolve) => {
    if (by === 'video')
      return document.body.append(
        Object.assign(document.createElement('video'), { crossOrigin, onerror: resolve, src: url }),
      );
    const xhr = Object.assign(new XMLHttpRequest(), { withCredentials, onloadend: resolve });
    xhr.open('GET', url);
    if (token) xhr.setRequestHeader('authorization', token);
    xhr.send();
  });
}

async function comparePage(context, lanes, state) {
  const { frames, chains, player, hasToken } = state.page;
  const page = await context.newPage();
  const requests = new PageRequests(new PageFrames(page));
  page.on('response', (response) => response.request().isNavigationRequest() && requests.noteDocument(response));
  await page.goto(`${frames[0]}/frame/0?share=secret#part`);
  const frame = page.frames().at(-1);
  const seenDuring = async (work) => {
    await work;
    return state.seen.splice(0);
  };
  // The first request is all that we see of the player. The others must be foreseen from it.
  let model = null;
  for (const [index, [{ origin }]] of chains.entries()) {
    const url = `${origin}/hop/${index}/0`;
    const token = hasToken && origin === chains[0][0].origin ? 'Bearer abc' : undefined;
    const first = model ?? page.waitForRequest(url);
    const expected = await seenDuring(frame.evaluate(play, [url, player, token]));
    expect(expected).toHaveLength(chains[index].length);
    model ??= await requests.observed(await first);
    for (const lane of ['direct', 'browser']) {
      const request = { ...retarget(model, url), signal: new AbortController().signal };
      const reply = lanes.fetchFor('takeover', lane)(request);
      const ours = await seenDuring(reply.then((one) => readBody(one, 100)));
      expect(ours, `${lane} lane, chain ${index} of ${JSON.stringify(state.page)}`).toEqual(expected);
    }
  }
  await page.close();
}

for (let seed = 1; seed <= SEEDS; seed++) {
  test(`both lanes send the Cookie, Referer, Origin and Authorization that Chromium does, seed ${seed}`, async ({
    browser,
    serve,
  }) => {
    const state = { seen: [] };
    const listening = await startHttpProxy((await serve(routesFor(state))).port);
    const access = { proxy: { server: `http://127.0.0.1:${listening.port}` }, ignoreHTTPSErrors: true };
    const context = await browser.newContext(access);
    const lanes = new Lanes({ ...access, allowPrivateNetwork: true }, new ContextJar([], context), async () => context);
    try {
      await context.addInitScript(installHooks);
      // Chromium rejects a cookie whose partition cannot exist.
      await Promise.allSettled(HOSTS.flatMap(cookiesFor).map((cookie) => context.addCookies([cookie])));
      expect((await context.cookies()).length).toBeGreaterThan(40);
      for (const page of fc.sample(fc.noBias(pages), { seed, numRuns: PAGES_PER_SEED })) {
        state.page = withoutMixedContent(page);
        await comparePage(context, lanes, state);
      }
    } finally {
      await lanes.close();
      await context.close();
      await listening.close();
    }
  });
}
