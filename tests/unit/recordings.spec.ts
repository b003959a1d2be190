import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '../../fixtures/test';
import { readRecording } from '../../lib/har/format/read';
import { chooseMode, recordingPath } from '../../lib/har/mode';
import { Responder } from '../../lib/har/replay/responder';
import { Redactor } from '../../lib/har/secrets/redactor';

const CORPUS = join(__dirname, '../../../shared/corpus/har');
const HOST = 'https://a.test';

const entry = (path, text, { status = 200, method = 'GET', headers = {}, postData, content } = {}) => ({
  request: { method, url: HOST + path, headers: [], postData },
  response: {
    status,
    headers: Object.entries(headers).map(([name, value]) => ({ name, value })),
    content: content ?? { text },
  },
});

function harAt(folder, entries, prefix = '') {
  writeFileSync(join(folder, 'a.har'), prefix + JSON.stringify({ log: { entries } }));
  return join(folder, 'a.har');
}

function caller(har, options = {}) {
  const responder = new Responder(readRecording(har), options, 'record it');
  return async (path, { method = 'GET', body, ...requestHeaders } = {}) => {
    const found = responder.answer(
      { method, url: new URL(path, HOST).href, requestHeaders, requestBody: body && Buffer.from(body) },
      'page',
    );
    return found.kind === 'reply' ? String(await buffer(found.reply.body)) : (found.miss?.message ?? 'failed');
  };
}

const MISS = expect.stringContaining('To record again: record it');
const post = (text, mimeType) => ({ method: 'POST', postData: { text, mimeType } });
const part = (boundary, value) =>
  `--${boundary}\r\nContent-Disposition: form-data; name="a"\r\n\r\n${value}\r\n--${boundary}--`;

for (const [what, recorded, path, request, answer, options] of [
  ['a query in another order', entry('/v?a=1&b=2', 'yes'), '/v?b=2&a=1', {}, 'yes'],
  [
    'another cache-buster and token',
    entry('/v?id=1&_=1&t=1700000000000&token=a', 'yes'),
    '/v?id=1&_=2&t=1800000000000&token=b',
    {},
    'yes',
  ],
  ['another id', entry('/v?id=1', 'no'), '/v?id=2', {}, expect.stringContaining('its query id is "1", not "2"')],
  ['another id that looks like a time', entry('/v?id=1700000000', 'no'), '/v?id=1700000001', {}, MISS],
  ['another start time', entry('/v?t=30', 'no'), '/v?t=60', {}, MISS],
  ['another id, when it is ignored', entry('/v?id=1', 'yes'), '/v?id=2', {}, 'yes', { ignore: ['id'] }],
  ['another token, when it is required', entry('/v?token=a', 'no'), '/v?token=b', {}, MISS, { require: ['token'] }],
  ['a live token where a path has a placeholder', entry('/REDACTED1X/v', 'yes'), '/abc123/v', {}, 'yes'],
  [
    'JSON with its keys in another order',
    entry('/v', 'yes', post('{"a":1,"b":[2]}')),
    '/v',
    { method: 'POST', body: '{ "b": [2], "a": 1 }' },
    'yes',
  ],
  ['JSON with another value', entry('/v', 'no', post('{"a":1}')), '/v', { method: 'POST', body: '{"a":2}' }, MISS],
  [
    'a form recorded as params',
    entry('/v', 'yes', { method: 'POST', postData: { params: [{ name: 'a', value: 'x y' }] } }),
    '/v',
    { method: 'POST', body: 'a=x+y' },
    'yes',
  ],
  [
    'another multipart boundary',
    entry('/v', 'yes', post(part('A', 1), 'multipart/form-data; boundary=A')),
    '/v',
    { method: 'POST', body: part('B', 1), 'content-type': 'multipart/form-data; boundary=B' },
    'yes',
  ],
  ['a range of a whole body', entry('/v', '0123456789'), '/v', { range: 'bytes=-3' }, '789'],
  [
    'a body that was not kept',
    entry('/v', '', { content: { size: 9 } }),
    '/v',
    {},
    expect.stringContaining('body was not kept'),
  ],
]) {
  test(`replay, asked for ${what}`, async ({ folder }) => {
    expect(await caller(harAt(folder, [recorded], '\ufeff'), options)(path, request)).toEqual(answer);
  });
}

test('a failed request loses to its good retry, and alone fails at once', async ({ folder }) => {
  const ask = caller(
    harAt(folder, [entry('/v', '', { status: -1 }), entry('/v', 'good'), entry('/w', '', { status: 0 })]),
  );
  expect([await ask('/v'), await ask('/w')]).toEqual(['good', 'failed']);
});

test('ranges are cut across entries, and bytes that are not held are never invented', async ({ folder }) => {
  const slice = (text, range) => entry('/v', text, { status: 206, headers: { 'Content-Range': `bytes ${range}/20` } });
  const ask = caller(harAt(folder, [slice('0123', '0-3'), slice('34567', '3-7'), slice('J', '19-19')]));
  expect([
    await ask('/v', { range: 'bytes=2-5' }),
    await ask('/v', { range: 'bytes=6-' }),
    await ask('/v', { range: 'bytes=9-' }),
    await ask('/v'),
  ]).toEqual(['2345', '67', MISS, MISS]);
});

for (const name of ['charles', 'chrome', 'firefox', 'insomnia', 'safari']) {
  test(`every answer in an export of ${name} replays`, async () => {
    test.skip(!existsSync(CORPUS), '../shared/corpus is not there.');
    const path = join(CORPUS, `${name}.har`);
    const ask = caller(path);
    const answered = JSON.parse(readFileSync(path, 'utf8')).log.entries.filter(
      ({ request, response }) => request.url.startsWith('http') && response.status > 0 && response.content.text,
    );
    expect(answered.length).toBeGreaterThan(0);
    for (const {
      request,
      response: { content },
    } of answered) {
      const body = await ask(request.url, { method: request.method, body: request.postData?.text });
      expect(body, request.url).toBe(
        content.encoding === 'base64' ? String(Buffer.from(content.text, 'base64')) : content.text,
      );
    }
  });
}

test('a broken recording is refused with its cause', ({ folder }) => {
  const linked = (_file) => [entry('/v', '', { content: { _file } })];
  symlinkSync(__filename, join(folder, 'link'));
  for (const [entries, cause] of [
    [linked('../outside.txt'), 'outside'],
    [linked(__filename), 'outside'],
    [linked('link'), 'outside'],
    [linked('gone.bin'), 'missing'],
    [[{ request: {} }], 'entry 1 has no request'],
    [[{ ...entry('/v'), response: { status: 200, headers: 7 } }], 'wrong type'],
    ['none', 'not a HAR'],
  ]) {
    expect(() => readRecording(harAt(folder, entries))).toThrow(
      expect.objectContaining({ code: 'bad-recording', message: expect.stringContaining(cause) }),
    );
  }
  expect(() => readRecording(harAt(folder, [], '{'))).toThrow('not valid JSON');
  writeFileSync(join(folder, 'a.har'), JSON.stringify({ log: { entries: [], _reeltake: { version: 4 } } }));
  expect(() => readRecording(join(folder, 'a.har'))).toThrow('newer reeltake');
});

test('PW_NET_MODE chooses the mode, in any letter case', () => {
  const modeOf = (env, exists) => chooseMode(env, { path: 'a.har', exists, recordCommand: 'record it' });
  expect([
    modeOf({}, true),
    modeOf({}, false),
    modeOf({ PW_NET_MODE: 'RECORD', CI: '1' }, true),
    modeOf({ PW_NET_MODE: 'Disabled' }, true),
  ]).toEqual(['playback', 'record', 'record', 'disabled']);
  for (const env of [{ CI: 'true' }, { PW_NET_MODE: 'playback' }])
    expect(() => modeOf(env, false)).toThrow('record it');
  expect(() => modeOf({ PW_NET_MODE: 'replay' }, true)).toThrow(
    'record, playback, rehearse, update, verify or disabled',
  );
});

test('titles that read alike get different recordings', () => {
  const paths = [['a b'], ['a/b'], ['A b'], ['a', 'b'], ['潮'], ['波']].map((titles) =>
    recordingPath('.', 'x.spec.ts', titles).toLowerCase(),
  );
  expect(new Set(paths).size).toBe(6);
});

test('a secret is replaced consistently, and ordinary values are left', () => {
  const jwt = `eyJhbGciOiJIUzI1NiJ9.${Buffer.from('{"sub":"ada","exp":1}').toString('base64url')}.c2lnbmF0dXJl`;
  const exchange = {
    url: 'https://a.test/a1b2c3d4e5f6a7b8c9/v.mp4?id=lecture-2024&h=9f8e7d6c5b4a3f2e1d',
    isMedia: true,
    requestHeaders: { cookie: 'theme=dark; sid=s3cr3t/v4lue' },
    headers: {},
    body: Buffer.from(jwt),
  };
  const redactor = new Redactor().learn([exchange]);
  expect(redactor.url(exchange.url)).toBe('https://a.test/REDACTED3X/v.mp4?id=lecture-2024&h=REDACTED1X');
  expect(redactor.text('dark s3cr3t\\/v4lue s3cr3t%2Fv4lue')).toBe('dark REDACTED4X REDACTED4X');
  expect(JSON.parse(atob(redactor.text(jwt).split('.')[1]))).toEqual({ sub: 'ada', exp: 1 });
  expect(String(redactor.sentBody(Buffer.from('{"user":"ada","password":"x"}')))).toBe(
    '{"user":"ada","password":"REDACTED"}',
  );
});

test('a JWT is replayed as recorded while it is young, and with the life it had once it is old', async ({ folder }) => {
  const expiryAfter = async (ageSeconds) => {
    const recordedAt = Math.floor(Date.now() / 1000) - ageSeconds;
    const claims = Buffer.from(JSON.stringify({ exp: recordedAt + 3600 })).toString('base64url');
    const entries = [entry('/me', `eyJhIjoxfQ.${claims}.REDACTED1X`, { headers: { 'content-type': 'text/plain' } })];
    const _reeltake = { version: 2, recordedAt: new Date(recordedAt * 1000), surveys: [], jwtClaims: [claims] };
    writeFileSync(join(folder, 'a.har'), JSON.stringify({ log: { entries, _reeltake } }));
    const token = await caller(join(folder, 'a.har'))('/me');
    return JSON.parse(Buffer.from(token.split('.')[1], 'base64url')).exp - recordedAt;
  };
  expect(await expiryAfter(600)).toBe(3600);
  expect(await expiryAfter(100_000)).toBeGreaterThanOrEqual(103_600);
});
