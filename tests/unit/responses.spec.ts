import { createServer } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from '../../fixtures/test';
import { readBody } from '../../lib/web/http/body';
import { decodeContent } from '../../lib/web/http/content-encoding';
import { statusError } from '../../lib/web/http/failures';
import { AddressGuard } from '../../lib/web/http/origins/address-guard';
import { openDirectLane } from '../../lib/web/lanes/direct';

const OK = 'HTTP/1.1 200 OK\r\n';
const LENGTH = 'Content-Length: 4\r\n';
const CHUNKED = 'Transfer-Encoding: chunked\r\n';

/** Runs `use` with a direct lane to a server, or a proxy, that gives every request the same bytes. */
async function withRawServer(response, use, { asProxy = false } = {}) {
  const requests = [];
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', (request) => {
      requests.push(request.toString('latin1'));
      socket.end(response, 'latin1');
    });
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const origin = `http://127.0.0.1:${server.address().port}`;
  const lane = openDirectLane({ guard: new AddressGuard(), proxy: asProxy ? { server: origin } : undefined });
  const get = async () => {
    const url = `${asProxy ? 'http://video.test' : origin}/a`;
    const reply = await lane.fetch({ url, headers: {}, signal: new AbortController().signal });
    return { ...reply, text: String(await readBody(reply, 1e8)) };
  };
  try {
    await use(get, requests);
  } finally {
    await lane.close();
    server.close();
  }
}

for (const [oddity, response] of Object.entries({
  'bare line feeds': 'HTTP/1.0 200 OK\nServer: camera\n\nreel',
  'a repeated length': `${OK}${LENGTH}${LENGTH}\r\nreel`,
  'a listed length': `${OK}Content-Length: 4, 4\r\n\r\nreel and more`,
  'a length that is no number': `${OK}Content-Length: -1\r\n\r\nreel`,
  'a length beside chunks': `${OK}Content-Length: 9\r\n${CHUNKED}\r\n4\r\nreel\r\n0\r\n\r\n`,
  'interim responses': `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\n\r\n${OK}${LENGTH}\r\nreel`,
  'odd header lines': `${OK}A B: 1\r\nno colon\r\nC: \x01\r\n folded\r\nContent-Length : 4\r\n\r\nreel`,
  'a lower-case status line': `http/1.1 200\r\n${LENGTH}\r\nreel`,
})) {
  test(`a response with ${oddity} is read, and its origin remembered`, () =>
    withRawServer(response, async (get, requests) => {
      expect([(await get()).text, (await get()).text]).toEqual(['reel', 'reel']);
      expect(requests).toHaveLength(3);
    }));
}

for (const [fault, response] of Object.entries({
  'lengths that disagree': `${OK}${LENGTH}Content-Length: 3\r\n\r\nreel`,
  'too few bytes': 'HTTP/1.0 200 OK\nContent-Length: 9\n\nreel',
  'no last chunk': `${OK}Connection: close\r\n${CHUNKED}\r\n4\r\nreel\r\n`,
  'no last chunk after bare line feeds': 'HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n4\nreel\n',
  'no status line': 'SSH-2.0-server\r\n\r\n',
})) {
  test(`a response with ${fault} is an error`, () => withRawServer(response, (get) => expect(get()).rejects.toThrow()));
}

test('odd chunks are read on the retry', () =>
  withRawServer(`${OK}${CHUNKED}\r\n2 \nre\n2;x\nel\n0\n\n`, async (get) => {
    expect((await get().catch(get)).text).toBe('reel');
  }));

test('a long odd response comes whole, through the proxy', () =>
  withRawServer(
    `HTTP/1.0 200 OK\nServer: camera\n\n${'reel'.repeat(2e6)}`,
    async (get, requests) => {
      expect((await get()).text.length).toBe(8e6);
      expect(requests[1]).toMatch(/^GET http:\/\/video.test\/a /);
    },
    { asProxy: true },
  ));

test('a repeated Location is one, and cookie bytes are kept', () =>
  withRawServer(`${OK}Location: /b\r\nLocation: /b\r\nSet-Cookie: a=\xe9\xc3\xa0\r\n${LENGTH}\r\nreel`, async (get) => {
    expect((await get()).headers).toMatchObject({ location: '/b', 'set-cookie': 'a=\xe9\xc3\xa0' });
  }));

const PLAIN = Buffer.from(`#EXTM3U\n${'#EXTINF:2,\npiece.ts\n'.repeat(40)}`);
/** PLAIN, from the `zstd` command. */
const ZSTD = Buffer.from('KLUv/QRYHQEA2CNFWFRNM1UKI0VYVElORjoyLApwaWVjZS50cwEAK7xqjgFmEZN0', 'base64');

async function decoded(coding, bytes) {
  async function* body() {
    for (let at = 0; at < bytes.length; at += 7) yield bytes.subarray(at, at + 7);
  }
  const reply = { status: 200, url: 'https://a.test/', headers: { 'content-encoding': coding }, body: body() };
  return readBody(await decodeContent(async () => reply)({}), 1e6);
}

for (const [name, coding, bytes] of [
  ['gzip', 'X-GZip', gzipSync(PLAIN)],
  ['zlib', 'deflate', deflateSync(PLAIN, { windowBits: 10 })],
  ['raw deflate', 'deflate', deflateRawSync(PLAIN)],
  ['Brotli', 'br', brotliCompressSync(PLAIN)],
  ['zstd', 'zstd', ZSTD],
  ['stacked', 'zstd, gzip,br', brotliCompressSync(gzipSync(ZSTD))],
]) {
  test(`a ${name} body is decoded, and fails wherever it is cut`, async () => {
    expect(await decoded(coding, bytes)).toEqual(PLAIN);
    for (let end = 1; end < bytes.length; end++) {
      await expect(decoded(coding, bytes.subarray(0, end)), `cut at ${end}`).rejects.toThrow();
    }
  });
}

test('a plain body under a false or unknown coding is taken as it is', async () => {
  for (const coding of ['gzip', 'deflate', 'zstd', 'utf-8', 'br, other']) {
    expect(await decoded(coding, PLAIN), coding).toEqual(PLAIN);
  }
});

test('a zstd frame cannot ask for a huge window', async () => {
  await expect(decoded('zstd', Buffer.from('28b52ffd00a0010000', 'hex'))).rejects.toThrow('window');
});

test("Retry-After is measured on the server's clock, in every form of date", () => {
  for (const date of ['Sun, 06 Nov 1994 08:49:40 GMT', 'Sunday, 06-Nov-94 08:49:40 GMT', 'Sun Nov  6 08:49:40 1994']) {
    const headers = { date: 'Sun, 06 Nov 1994 08:49:37 GMT', 'retry-after': date };
    expect(statusError({ status: 503, url: 'https://a.test/', headers }).retryAfterMs).toBe(3000);
  }
});
