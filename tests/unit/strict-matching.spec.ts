import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { recordCalls } from '../../fixtures/recorded';
import { test as base, expect } from '../../fixtures/test';
import { readRecording } from '../../lib/har/format/read';
import { Draws } from '../../lib/har/observe/draws';
import { keepRehearsal } from '../../lib/har/replay/rehearsed';
import { Responder } from '../../lib/har/replay/responder';

const SITE = 'https://shop.test';
const JSON_TYPE = { 'content-type': 'application/json' };
const get = (path, requestHeaders = {}) => ({ method: 'GET', url: SITE + path, requestHeaders });
const post = (data, requestHeaders = JSON_TYPE, path = '/orders') => ({
  ...get(path, requestHeaders),
  method: 'POST',
  requestBody: Buffer.isBuffer(data) ? data : Buffer.from(JSON.stringify(data)),
});
const answered = (request, body, headers = {}) => ({
  ...request,
  body: Buffer.from(body),
  headers: { ...JSON_TYPE, ...headers },
});

const test = base.extend({
  /** Records the calls. `ask` gives a response's body, or a miss's message. */
  async replayOf({ folder }, use) {
    const path = join(folder, 'a.har');
    await use(async (calls, { draws = new Draws(), ...options } = {}) => {
      if (calls) await recordCalls(path, calls, { test: { process: draws } });
      const recording = readRecording(path);
      const responder = new Responder(recording, { specText: '', ...options });
      const ask = async (request) => {
        const found = responder.answer(request, 'page');
        return found.reply
          ? String(await buffer(found.reply.body))
          : found.miss
            ? `MISS ${found.miss.message}`
            : found.kind;
      };
      return { ask, responder, recording, path };
    });
  },
});

const OTHERS = {
  'an id': [get('/r?client_id=1'), get('/r?client_id=2')],
  'a page token': [get('/r?pageToken=p2'), get('/r?pageToken=p3')],
  'a parameter named like a cache-buster': [get('/r?v=1'), get('/r?v=2')],
  'a value that looks random': [post({ sku: 'B07XJ8C8F5' }), post({ sku: 'B09G9FPHY6' })],
  'a UUID that was not drawn': [post({ id: 'f47ac10b-58cc-4372-a567-0e02b2c3d479' }), post({ id: randomUUID() })],
  'a type': [post({ quantity: 1 }), post({ quantity: '1' })],
  'a content type': [post({ quantity: 1 }), post({ quantity: 1 }, { 'content-type': 'text/plain' })],
  'a content type where there was none': [post({ quantity: 1 }, {}), post({ quantity: 1 })],
  'a dropped field': [post({ a: 1, b: null }), post({ a: 1 })],
  'the last digit of a long number': [
    post(Buffer.from('{"id":90071992547409921}')),
    post(Buffer.from('{"id":90071992547409922}')),
  ],
  'a fixed date': [get('/r?day=2021-03-01'), get('/r?day=2021-03-02')],
  'a week ago for now': [get(`/r?from=${Date.now()}`), get(`/r?from=${Date.now() - 7 * 86_400_000}`)],
  'no token': [get('/me', { authorization: 'Bearer k3Jx9Qm2Zp7Lw4Vn8Rt5' }), get('/me')],
  'an undefined token': [
    get('/me', { authorization: 'Bearer k3Jx9Qm2Zp7Lw4Vn8Rt5' }),
    get('/me', { authorization: 'Bearer undefined' }),
  ],
  'no session cookie': [get('/me', { cookie: 'session=k3Jx9Qm2Zp7Lw4Vn8Rt5' }), get('/me')],
};

test('a request that differs with no evidence is a miss', async ({ replayOf }) => {
  for (const [name, [recorded, live]] of Object.entries(OTHERS)) {
    const { ask } = await replayOf([answered(recorded, 'old')]);
    expect.soft(await ask(live), name).toMatch(/^MISS/);
    expect.soft(await ask(recorded), name).toBe('old');
  }
});

/** Each is given its sources, as a program is. */
const GENERATORS = {
  UUID: ({ uuid }) => uuid(),
  'hex in a name': ({ bytes }) => `user-${bytes(6).toString('hex')}@a.test`,
  base64: ({ bytes }) => bytes(18).toString('base64url'),
  'a hash': ({ bytes }) => createHash('sha256').update(bytes(32)).digest('hex'),
  'base 36': ({ random }) => `user-${random().toString(36).slice(2, 10)}`,
  'the clock': () => `order-${Date.now()}`,
  'an ISO time': () => new Date().toISOString(),
  'inside base64': ({ uuid }) => btoa(JSON.stringify({ id: uuid() })),
};

function sourcesInto(draws) {
  const noted = (list, value) => list.push(value) && value;
  return {
    uuid: () => noted(draws.texts, randomUUID()),
    bytes: (length) => noted(draws.bytes, randomBytes(length)),
    random: () => noted(draws.fractions, Math.random()),
  };
}

test('a value that was seen to be generated may differ, and comes back in responses', async ({ replayOf }) => {
  for (const [name, generate] of Object.entries(GENERATORS)) {
    const draws = new Draws();
    const old = generate(sourcesInto(draws));
    const { ask, responder } = await replayOf(
      [answered(post({ name: old, size: 1 }), '{}'), answered(get('/orders'), `["${old}"]`)],
      { draws },
    );
    const live = generate(sourcesInto(new Draws()));
    expect.soft(await ask(post({ name: live, size: 2 })), name).toMatch(/^MISS/);
    expect.soft(await ask(post({ name: live, size: 1 })), name).toBe('{}');
    expect.soft(await ask(get('/orders')), name).toBe(`["${live}"]`);
    expect
      .soft([...responder.sockets.forgiven], name)
      .toEqual([expect.stringMatching(/body name.*: it (came from|is the clock)/)]);
  }
});

test('words and numbers are not taken for generated ones, however much was drawn', async ({ replayOf }) => {
  const draws = new Draws();
  for (let count = 0; count < 5000; count++) {
    const bytes = createHash('sha256').update(String(count)).digest();
    draws.fractions.push(bytes.readUIntBE(0, 6) / 2 ** 48);
    draws.bytes.push(bytes.subarray(6, 22));
  }
  const words = 'ships application harbour 48213 1234567 B07XJ8C8F5 czerwiec facade 90071992547409921'.split(' ');
  const { recording } = await replayOf(
    words.map((word) => answered(post({ word }, JSON_TYPE, `/api/${word}`), '{}')),
    { draws },
  );
  expect(recording.entries.map(({ varies }) => varies)).toEqual(words.map(() => undefined));
});

test('a read that was cut off after a write does not get the answer from before it', async ({ replayOf }) => {
  const { ask } = await replayOf([
    answered(get('/orders'), '[1]'),
    answered(post({ drop: 1 }), '{}'),
    { ...get('/orders'), status: undefined, body: undefined },
  ]);
  expect([
    await ask(get('/orders')),
    await ask(get('/orders')),
    await ask(post({ drop: 1 })),
    await ask(get('/orders')),
  ]).toEqual(['[1]', '[1]', '{}', 'later']);
});

test('the number of generated values has no cap', async ({ replayOf }) => {
  const draws = new Draws();
  const { uuid } = sourcesInto(draws);
  const { ask } = await replayOf(
    Array.from({ length: 250 }, uuid).map((id, index) => answered(post({ id }), `${index} ${id}`)),
    { draws },
  );
  for (const [index, id] of Array.from({ length: 250 }, () => randomUUID()).entries())
    expect(await ask(post({ id }))).toBe(`${index} ${id}`);
});

test('an issued secret must come back, and a brought one stands for one value', async ({ replayOf }) => {
  const [issued, own] = ['Zp7Lw4Vn8Rt5k3Jx9Qm2', 'Hq2Xv9Bn4Mc7Ld1Sw6Ty'];
  const { ask } = await replayOf([
    answered(get('/login', { 'x-api-key': own }), `{"access_token":"${issued}"}`),
    answered(get('/me', { 'x-api-key': own, authorization: `Bearer ${issued}` }), 'me'),
  ]);
  const token = JSON.parse(await ask(get('/login', { 'x-api-key': 'stand-in' }))).access_token;
  const me = (key, bearer) => ask(get('/me', { 'x-api-key': key, authorization: `Bearer ${bearer}` }));
  expect(await me('stand-in', 'forged')).toContain('is not the secret that the server issued');
  expect(await me('another', token)).toMatch(/^MISS/);
  expect(await me('stand-in', token)).toBe('me');
});

test('a header that Vary names counts where a script set it, and otherwise only chooses', async ({ replayOf }) => {
  const varied = (name, value) => answered(get(`/${name}`, { [name]: value }), value, { vary: name });
  const { ask } = await replayOf([
    varied('x-shop', 'a'),
    varied('x-shop', 'b'),
    varied('user-agent', 'desk'),
    varied('user-agent', 'phone'),
  ]);
  const answers = [];
  for (const [name, value] of [
    ['x-shop', 'b'],
    ['x-shop', 'a'],
    ['x-shop', 'c'],
    ['user-agent', 'phone'],
    ['user-agent', 'new'],
  ])
    answers.push((await ask(get(`/${name}`, { [name]: value }))).slice(0, 5));
  expect(answers).toEqual(['b', 'a', 'MISS ', 'phone', 'desk']);
});

test('Accept counts where it was seen to choose the response, though Vary does not say so', async ({ replayOf }) => {
  const [data, markup] = ['application/json', 'text/html'].map((accept) => get('/nodes', { accept }));
  const { ask } = await replayOf([
    answered(data, '[]'),
    answered(post({}), '{}'),
    answered(markup, '<p>', { 'content-type': 'text/html' }),
  ]);
  expect([await ask(markup), await ask(data)]).toEqual(['<p>', '[]']);
});

test('a write that changed a response is missed when it is dropped or doubled, and another is only listed', async ({
  replayOf,
}) => {
  const calls = [
    answered(get('/orders'), '[]'),
    answered(post({ item: 'lamp' }), '{}'),
    answered(get('/orders'), '["lamp"]'),
    answered(post({}, JSON_TYPE, '/draft'), '{}'),
  ];
  const { ask, responder } = await replayOf(calls);
  expect(responder.unmadeWrites()).toMatchObject({
    misses: [{ url: `${SITE}/orders` }],
    harmless: [`POST ${SITE}/draft`],
  });
  expect([await ask(get('/orders')), responder.unmadeWrites().isReadBack]).toEqual(['[]', false]);
  expect([await ask(get('/orders')), responder.unmadeWrites().isReadBack]).toEqual(['[]', true]);
  expect(await ask(post({ item: 'lamp' }))).toBe('{}');
  expect(await ask(post({ item: 'lamp' }))).toContain('not made this often');
  expect(responder.unmadeWrites().misses).toEqual([]);
});

test('a body that was never read is empty, and a request that was cut off stays open', async ({ replayOf }) => {
  const { ask } = await replayOf([
    { ...get('/ping'), body: undefined },
    { ...get('/slow'), status: undefined, body: undefined },
  ]);
  expect([await ask(get('/ping')), await ask(get('/slow'))]).toEqual(['', 'later']);
});

test('a rehearsal loosens the fields that differed, and no type, method or fixed path', async ({ replayOf }) => {
  const order = (name, sku = 'A1') => post({ name, sku });
  const { ask: strictly } = await replayOf([
    answered(order('Ada Lovelace'), '"Ada Lovelace"'),
    answered(get('/cart/items'), '[]'),
  ]);
  expect(await strictly(order('Alan Turing'))).toContain('PW_NET_MODE=rehearse');
  const loosened = [];
  const { ask, recording, path } = await replayOf(undefined, { onLoosen: (line) => loosened.push(line) });
  for (const other of [order(7), { ...order('Alan Turing'), method: 'PUT' }, get('/cart/totals')])
    expect(await ask(other)).toMatch(/^MISS/);
  expect(await ask(order('Alan Turing'))).toBe('"Alan Turing"');
  expect(loosened).toEqual([`POST ${SITE}/orders: body name`]);
  await keepRehearsal(recording);
  expect(readFileSync(path, 'utf8')).not.toContain('Turing');
  const { ask: later } = await replayOf();
  expect(await later(order('Grace Hopper', 'B2'))).toMatch(/^MISS/);
  expect(await later(order('Grace Hopper'))).toBe('"Grace Hopper"');
});

test('match: lenient keeps the rules of version 2, and says so', async ({ replayOf }) => {
  const { ask, responder } = await replayOf([answered(post({ id: 'f47ac10b-58cc-4372-a567-0e02b2c3d479' }), 'old')], {
    match: 'lenient',
  });
  expect(await ask(post({ id: randomUUID() }))).toBe('old');
  expect([...responder.sockets.forgiven]).toEqual([expect.stringContaining('"lenient"')]);
});
