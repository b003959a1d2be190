import { createHash } from 'node:crypto';
import { expect, test } from '@playwright/test';
import { fitsPattern } from '../../lib/har/match/lenient/matcher';
import { Redactor, responseCarrier } from '../../lib/har/secrets/redactor';
import { describeSecrets } from '../../lib/har/secrets/report';

const BASE = { url: 'https://a.test/', requestHeaders: {}, headers: {} };
const textOf = (value) => (typeof value === 'string' ? value : JSON.stringify(value));

function sent(value, passwords = []) {
  const requestBody = Buffer.from(textOf(value));
  return String(new Redactor([], { passwords }).learn([{ ...BASE, requestBody }]).sentBody(requestBody));
}

function received(value, headers = {}) {
  const body = Buffer.from(textOf(value));
  return String(new Redactor().learn([{ ...BASE, headers, body }]).body(body));
}

const part = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n--b--`;

test('a secret is found in whatever structure it is sent', () => {
  for (const secret of ['Made9Up7Value', 'plum']) {
    for (const body of [
      { a: [{ b: { password: secret } }] },
      { credentials: { user: 'ada', nested: { phrase: secret } } },
      { passwords: [secret] },
      [{ value: secret, name: 'password' }],
      [['password', secret]],
      { query: `mutation{login(user:"a",password:"${secret}")}` },
      { variables: JSON.stringify({ password: secret }) },
      `user%5Bpassword%5D=${secret}&a=1`,
      `data=${encodeURIComponent(JSON.stringify({ password: secret }))}`,
      part('password', secret),
      part('operations', JSON.stringify({ pwd: secret })),
      `<s:Envelope><w:Password Type="text">${secret}</w:Password></s:Envelope>`,
      `<login><field name="password"><![CDATA[${secret}]]></field></login>`,
      `<login password="${secret}"/>`,
      `42["login",{"password":"${secret}"}]`,
      `CONNECT\nlogin:ada\npasscode:${secret}\n\n\0`,
      `SEND\ndestination:/login\n\n{"password":"${secret}"}\0`,
    ]) {
      expect.soft(sent(body)).not.toContain(secret);
      expect.soft(fitsPattern(sent(body), textOf(body)), sent(body)).toBe(true);
    }
  }
});

test('a secret in a response is found by its name or its shape', () => {
  const secret = 'Made9Up7Value4Test2Only8Abc5Def1Ghi3';
  for (const body of [
    { secrets: { database: { main: secret } } },
    { recovery_codes: [secret] },
    { session: { id: secret } },
    { kty: 'EC', d: secret },
    { note: `use ghp_${secret} for now` },
    `const stripe = init("sk_test_${secret}")`,
    { pem: `-----BEGIN RSA PRIVATE KEY-----\n${secret}\nAB==\n-----END RSA PRIVATE KEY-----\n` },
    { database: `postgres://ada:${secret}@db.test/main` },
    `<a href="/cart;jsessionid=${secret}?a=1">`,
    `<a href="/cb#access_token=${secret}">`,
    `<a href="/cb?code=${secret}&amp;state=1">`,
    `<!doctype html><script type="application/json">{"apiKeys":["${secret}"]}</script>`,
    `<!doctype html><script>window.app = { api: { token: '${secret}' } }</script>`,
    `<!doctype html><script>localStorage.setItem("token", \`${secret}\`)</script>`,
    `<!doctype html><script>push([1, ${JSON.stringify(`4:["$","a",{"token":"${secret}"}]`)}])</script>`,
    `<div data-api-key="${secret}"></div>`,
    `<div data-props="{&quot;token&quot;:&quot;${secret}&quot;}"></div>`,
    `<button onclick="start({ token: '${secret}' })">`,
    `#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI="/k?token=${secret}"\n`,
    `API_KEY="${secret}"\n`,
    { src: `/v.flv?vk=${secret}` },
    `data: {"token":"${secret}"}\n\n`,
  ])
    expect.soft(received(body)).not.toContain(secret);
});

test('numbers stay numbers, and a longer number is left', () => {
  const body = { pin: 4821, token: 48215937, backupCodes: [135791, 246802], total: 1482159370.5 };
  for (const text of [sent(body), received(body)]) {
    expect(text).not.toMatch(/\b(4821|48215937|135791|246802)\b/);
    const number = expect.any(Number);
    expect(JSON.parse(text)).toEqual({ pin: number, token: number, backupCodes: [number, number], total: body.total });
    expect(fitsPattern(text, textOf(body))).toBe(true);
  }
});

test('ordinary data stays beside a secret', () => {
  const data = {
    deadline: Date.now() + 60_000,
    coupon: { code: 'SUMMER2031', expires: Date.now() + 60_000 },
    trial_expires_at: Date.now() + 60_000,
    error: { code: 404, country: { code: 'DE', state: 'BY' } },
    labels: [
      { password: 'Passwort' },
      { password: 'Mot de passe' },
      { password: 'Contraseña' },
      { token: 'auth.token' },
    ],
    password: { label: 'Your password', tooShort: 'At least 8 characters', minLength: 8 },
    usage: { total_tokens: 123456, tokens: { input: 1200 }, sessionTimeout: 36000000 },
    session: { user: { name: 'Ada Lovelace', email: 'ada1@a.test' } },
    ticket: 'PROJ-1234',
    nextPageToken: 'CAoQAA1b2c',
    zone: 'Europe/Berlin solarized-dark',
  };
  const cookies = { 'set-cookie': 'tz=Europe%2FBerlin\ntheme=solarized-dark' };
  expect(JSON.parse(received({ ...data, token: 'made-up-1a2b3c' }, cookies))).toEqual({ ...data, token: 'REDACTED1X' });
  expect(new Redactor().learn([{ ...BASE, headers: cookies }]).headers(cookies)).toEqual(cookies);
});

test("a token's own expiry moves, and a JWT keeps its claims", () => {
  const soon = Math.round(Date.now() / 1000) + 60;
  const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const jwt = (claims) => `${encoded({ alg: 'HS256' })}.${encoded(claims)}.bWFkZS11cC1zaWduYXR1cmU`;
  const url = `/v.mp4?exp=${soon}&sig=made1up2`;
  const result = JSON.parse(received({ token: jwt({ role: 'admin', exp: soon }), expires_at: soon, url }));
  expect(result).toEqual({
    token: `${encoded({ alg: 'HS256' })}.${encoded({ role: 'admin', exp: soon })}.REDACTED1X`,
    expires_at: 4102444800,
    url: '/v.mp4?exp=4102444800&sig=REDACTED2X',
  });
  expect(fitsPattern(result.token, jwt({ role: 'admin', exp: soon + 5 }))).toBe(true);
});

test('a pinned script that loses a key is pinned by its new hash, through a chain', () => {
  const pin = (text) => `sha384-${createHash('sha384').update(text).digest('base64')}`;
  const chunk = 'start("sk_test_made1up2key3made1up2key3")';
  const main = `load("chunk.js","${pin(chunk)}")`;
  const bodies = [chunk, main, `<script src=main.js integrity="${pin(main)}"></script>`].map((text) =>
    Buffer.from(text),
  );
  const redactor = new Redactor().learn(bodies.map((body) => ({ ...BASE, body })));
  const [newChunk, newMain, html] = bodies.map((body) => String(redactor.body(body)));
  expect(newChunk).not.toContain('made1up2key3');
  expect(newMain).toContain(pin(newChunk));
  expect(html).toContain(pin(newMain));
});

test('a password that is a word is hidden where it is sent, and the report says that it stayed elsewhere', () => {
  expect(sent('user=admin&password=admin', ['admin'])).toBe('user=admin&password=REDACTED');
  const redactor = new Redactor([], { passwords: ['admin', 'mäde "up" <1>'] });
  expect(String(redactor.sentBody(Buffer.from('{"x":"admin"}')))).toBe('{"x":"REDACTED"}');
  const page = redactor.body(Buffer.from('<a class="admin">m\\u00E4de &quot;up&#x22; &lt;1></a>'));
  expect([String(page), redactor.leakIn(page)]).toEqual(['<a class="admin">REDACTED1X</a>', undefined]);
  expect(describeSecrets(redactor.report())).toMatch(
    /^Replaced 2 secrets: 2 passwords\. Stayed in other text: 1 password\./,
  );
});

const TOKEN = 'q7Xw2Lp9Zr4Tn8Vb3Km6Hs1Jd5Fg0Yc';
const SIGNED_IN = { ...BASE, requestHeaders: { authorization: `Bearer ${TOKEN}` } };
const SCRIPT = { contentType: 'text/javascript' };

test('nothing is inferred from a script, a style or a source map', () => {
  const code = 'if(e&&t.password===void 0)u="?token="+n;var c={apiKey:"made1up2key3",h:"Bearer abc123def456ghi789"}';
  for (const [url, type, text] of [
    ['/a', 'text/javascript', code],
    ['/a.js', 'text/plain', code],
    ['/a.js.map', 'application/json', JSON.stringify({ mappings: '', sourcesContent: [code] })],
    ['/a', 'text/css', 'a{background:url(/i.png?token=made1up2key3)}'],
    ['/a', 'text/html', '<!doctype html><script>if(e&&t.password===void 0)x=a?token:"made1up2key3"</script>'],
    ['/a', 'application/json', JSON.stringify({ source: 'e&&t.password===void 0' })],
  ]) {
    const exchange = {
      ...BASE,
      url: `https://a.test${url}`,
      headers: { 'content-type': type },
      body: Buffer.from(text),
    };
    const redactor = new Redactor().learn([SIGNED_IN, exchange]);
    expect.soft(String(redactor.body(exchange.body, responseCarrier(exchange)))).toBe(text);
  }
});

test('a script loses a proved secret in its literals, and keeps its code', () => {
  const redactor = new Redactor([], { passwords: ['administrator'] }).learn([SIGNED_IN]);
  const code = (token, word) => `var administrator="${word}",t=\`a \${x} ${token}\`;// ${token}`;
  const after = redactor.body(Buffer.from(code(TOKEN, 'administrator')), SCRIPT);
  expect([String(after), redactor.leakIn(after, SCRIPT)]).toEqual([code('REDACTED2X', 'REDACTED1X'), undefined]);
});

test('JSONP is data where the request named its callback', () => {
  const exchange = {
    ...BASE,
    type: 'script',
    url: 'https://a.test/?callback=cb1',
    body: Buffer.from(`cb1({"token":"${TOKEN}"})`),
  };
  const after = new Redactor().learn([exchange]).body(exchange.body, responseCarrier(exchange));
  expect(String(after)).toBe('cb1({"token":"REDACTED1X"})');
});

for (const [what, frame, isText] of [
  ['a STOMP header', 'CONNECT\nAuthorization:Bearer made1up2key3\n\n\0', true],
  ['a STOMP body with a length', 'SEND\ncontent-length:24\n\n{"token":"made1up2key3"}\0', true],
  ['MessagePack', '\x81\xa5token\xacmade1up2key3', false],
  ['a map of Protocol Buffers', '\x0a\x08password\x12\x0cmade1up2key3', false],
  ['text inside bytes', '\x00\x01\x13Bearer made1up2key3\x00', false],
]) {
  test(`a frame loses a secret in ${what}`, () => {
    const sent = { direction: 'sent', payload: Buffer.from(frame, 'latin1'), isText };
    const after = new Redactor().learn([{ ...BASE, frames: [sent] }]).sentBody(sent.payload, sent);
    const keepsLength = !isText || frame.includes('length');
    expect(after.toString('latin1')).toBe(frame.replace('made1up2key3', keepsLength ? 'REDACTED1XXX' : 'REDACTED1X'));
  });
}

test('a random value that holds a secret goes whole, and so does a piece of one', () => {
  const sha1 = '3f9a0c71b2e84d65a7c19e03f4b8d2a6c5e7019b';
  const after = received({ sha1, token_last_eight: sha1.slice(-8), shown: `${sha1.slice(3, 17)}…` });
  expect(JSON.parse(after)).toEqual({ sha1: 'REDACTED2X', token_last_eight: 'REDACTED1X', shown: 'REDACTED…' });
});

test('a secret number is left inside a longer one', () => {
  const body = '{"secrets":{"a":98765.4321},"b":198765.43219,"c":98765.4321e5}';
  expect(sent(body)).toMatch(/"a":73322833\d+},"b":198765.43219,"c":98765.4321e5}/);
});

test('a hash of a password, and the ETag of a body that held it, are not kept', () => {
  const hash = (text) => createHash('sha256').update(text).digest('hex');
  const body = Buffer.from('{"was":"plum-1234"}');
  const headers = { etag: `"${hash(body)}"` };
  const redactor = new Redactor([], { passwords: ['plum-1234'] }).learn([{ ...BASE, headers, body }]);
  expect(redactor.url(`/in?proof=${hash('plum-1234')}`)).toBe('/in?proof=REDACTED');
  expect(redactor.headers(headers).etag).not.toContain(hash(body));
});
