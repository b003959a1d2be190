import { createHash } from 'node:crypto';
import { expect, test } from '@playwright/test';
import { fitsPattern } from '../../lib/har/match/matcher';
import { Redactor } from '../../lib/har/secrets/redactor';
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
  const chunk = 'start({apiKey:"made1up2key3"})';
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
