import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { bytesUnder, recordCalls } from '../../fixtures/recorded';
import { expect, test } from '../../fixtures/test';
import { describeSecrets } from '../../lib/har/secrets/report';

const json = (value) => Buffer.from(JSON.stringify(value));
const typed = (type, text) => ({ headers: { 'content-type': type }, body: Buffer.from(text) });
const socket = (direction, text, isText) => ({
  url: 'wss://a.test/live',
  status: 101,
  frames: [{ direction, isText, payload: Buffer.from(text, 'latin1') }],
});

/** Places that show a value to be a secret. */
const SOURCES = [
  (secret) => ({ requestHeaders: { authorization: `Bearer ${secret}` } }),
  (secret) => ({ headers: { 'set-cookie': `sid=${encodeURIComponent(secret)}; HttpOnly` } }),
  (secret) => ({ url: `https://a.test/?api_key=${encodeURIComponent(secret)}` }),
  (secret) => ({ body: json({ data: [{ access_token: secret }] }) }),
  (secret) => typed('text/html', `<!doctype html><meta name="csrf-token" content="${secret}">`),
  (secret) => typed('text/xml', `<a><ApiKey>${secret}</ApiKey></a>`),
  (secret) => socket('sent', `CONNECT\nAuthorization:Bearer ${secret}\n\n\0`, true),
  (secret) => socket('received', `\x81\xa5token\xd9${String.fromCharCode(secret.length)}${secret}`, false),
];
const ENCODINGS = [
  String,
  encodeURIComponent,
  (secret) => encodeURIComponent(encodeURIComponent(secret)),
  (secret) => btoa(secret),
  (secret) => Buffer.from(`u:${secret}`).toString('base64url'),
  (secret) => btoa(JSON.stringify({ k: secret })),
  (secret) => Buffer.from(secret).toString('hex'),
  (secret) => Buffer.from(secret).toString('hex').replace(/../g, '%$&'),
  (secret) => secret.slice(5, 22),
  (secret) => `${secret.slice(0, 15)} and ${secret.slice(15)}`,
];
/** Places where nothing marks it. */
const ECHOES = [
  (text) => ({ url: `https://a.test/find?q=${text.replaceAll(' ', '%20')}` }),
  (text) => ({ method: 'POST', requestBody: json({ note: text }) }),
  (text) => ({ method: 'POST', requestBody: gzipSync(json({ event: text })) }),
  (text) => ({ headers: { 'x-echo': text } }),
  (text) => ({ body: json({ [text]: [text] }) }),
  (text) => typed('text/html', `<!doctype html><p title="${text}">${text}</p><!-- ${text} -->`),
  (text) => typed('text/javascript', `start(${JSON.stringify(text)});`),
  (text) => typed('text/css', `a::after{content:"${text}"}`),
  (text) => socket('sent', `\xff\x00${text}\x00`, false),
  (text) => socket('received', `42["said",${JSON.stringify(text)}]`, true),
];

/** Written apart from the library: the text, and whatever comes of decoding parts of it, three levels deep. */
function readings(text, depth = 3) {
  const decoded = (pattern, decode) => (text.match(pattern) ?? []).map(decode).join('\n');
  const inner = [
    text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
    decoded(/[\w+/-]{16,}/g, (run) =>
      [0, 1, 2, 3].map((skip) => Buffer.from(run.slice(skip), 'base64').toString('latin1')),
    ),
    decoded(/[\da-f]{24,}/gi, (run) => [0, 1].map((skip) => Buffer.from(run.slice(skip), 'hex').toString('latin1'))),
  ];
  return [
    text,
    ...(depth ? inner.filter((one) => one && one !== text).flatMap((one) => readings(one, depth - 1)) : []),
  ];
}

const secrets = fc
  .tuple(fc.uint8Array({ minLength: 24, maxLength: 48 }), fc.constantFrom('hex', 'base64', 'base64url'))
  .map(([bytes, encoding]) => Buffer.from(bytes).toString(encoding));
const plantings = fc.record({
  secret: secrets,
  source: fc.constantFrom(...SOURCES),
  echoes: fc.array(fc.tuple(fc.constantFrom(...ECHOES), fc.constantFrom(...ENCODINGS)), { minLength: 1, maxLength: 5 }),
});

test('no 12 characters of a planted secret are in any written file, in any encoding', async ({ folder }) => {
  let runs = 0;
  const property = fc.asyncProperty(fc.noBias(plantings), async ({ secret, source, echoes }) => {
    const own = join(folder, String(runs++));
    await recordCalls(join(own, 'a.har'), [source(secret), ...echoes.map(([echo, encode]) => echo(encode(secret)))]);
    const files = bytesUnder(own).map((bytes) => (bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).toString('latin1'));
    const disk = files.flatMap((text) => readings(text)).join('\n');
    const pieces = Array.from({ length: secret.length - 11 }, (_, at) => secret.slice(at, at + 12));
    expect(pieces.filter((piece) => disk.includes(piece))).toEqual([]);
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 150),
    endOnFailure: true,
  });
});

test('a recording whose JSON would break is refused, with the kind of secret and its place', async ({ folder }) => {
  const path = join(folder, 'a.har');
  const calls = [{ url: 'https://a.test/list', body: json({ tide: 1, moon: 2 }) }];
  await expect(recordCalls(path, calls, { secrets: [':1,"moon'] })).rejects.toThrow(
    /named value, REDACTED1X\), the response to GET https:\/\/a.test\/list would no longer parse as JSON/,
  );
  expect(existsSync(path)).toBe(false);
});

test('a value that a signed-in write shows once is reported by its place, with a pattern that removes it', async ({
  folder,
}) => {
  const value = '3f9a0c71b2e84d65a7c19e03f4b8d2a6c5e7019b';
  const write = { method: 'POST', url: 'https://a.test/keys', requestHeaders: { cookie: 'sid=made1up2key3' } };
  for (const calls of [
    [{ ...write, body: json({ sha1: value, id: '9b0e5c1d7a3f4e8b2c6d0a1f' }) }],
    [
      { ...write, status: 303, headers: { location: '/done' } },
      { url: 'https://a.test/done', ...typed('text/html', `<p>${value}</p>`) },
    ],
  ]) {
    const report = await recordCalls(join(folder, 'a.har'), calls);
    expect(describeSecrets(report)).toMatch(
      /remains in .* of the response to POST https:\/\/a.test\/keys.*secrets: \[\//,
    );
    expect([report.suspects.length, describeSecrets(report).includes(value)]).toEqual([1, false]);
    const pattern = new RegExp(report.suspects[0].pattern.slice(1, -1));
    expect((await recordCalls(join(folder, 'a.har'), calls, { secrets: [pattern] })).suspects).toEqual([]);
    expect(bytesUnder(folder).join()).not.toContain(value);
  }
});
