import { type IncomingMessage, request as plainRequest, type ServerResponse } from 'node:http';
import { request as secureRequest } from 'node:https';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { MatchedRequest } from './match/matching';

/** For a replay of only some requests. The others go to their servers. */
export interface Passthrough {
  isReplayed(requested: MatchedRequest & { type: string }): boolean;
  ignoreHTTPSErrors?: boolean;
}

/** By `Sec-Fetch-Dest`, which browsers send only to secure and local origins, and else by `Accept`. */
const TYPES: [RegExp, string][] = [
  [/^(document|i?frame)|^ text\/html/, 'document'],
  [/^(script|worker|sharedworker|serviceworker)/, 'script'],
  [/^style|^ text\/css/, 'stylesheet'],
  [/^image|^ image\//, 'image'],
  [/^font/, 'font'],
  [/^(video|audio)/, 'media'],
  [/ text\/event-stream$/, 'eventsource'],
];

/** Playwright's resource type, as far as a proxy can tell it. It cannot tell `xhr` from `fetch`. */
function typesOf({ requestHeaders }: MatchedRequest): string[] {
  if (requestHeaders.upgrade) return ['websocket'];
  const purpose = `${requestHeaders['sec-fetch-dest'] ?? ''} ${requestHeaders.accept}`;
  const type = TYPES.find(([pattern]) => pattern.test(purpose))?.[1];
  return type ? [type] : ['fetch', 'xhr'];
}

export function goesLive(only: Passthrough | undefined, requested: MatchedRequest): boolean {
  const url = requested.requestHeaders.upgrade ? requested.url.replace(/^http/, 'ws') : requested.url;
  const method = requested.requestHeaders['access-control-request-method'] ?? requested.method;
  return only !== undefined && !typesOf(requested).some((type) => only.isReplayed({ ...requested, url, method, type }));
}

function open(request: IncomingMessage, url: string, only: Passthrough | undefined): ReturnType<typeof plainRequest> {
  const { 'proxy-connection': _, ...headers } = request.headers;
  const { hostname } = new URL(url);
  // Browsers resolve every *.localhost to this machine, and not every system does.
  const local = hostname.endsWith('.localhost') ? { hostname: '127.0.0.1', servername: hostname } : {};
  const options = {
    method: request.method,
    headers,
    rejectUnauthorized: !only?.ignoreHTTPSErrors,
    agent: false,
    ...local,
  };
  return (url.startsWith('https') ? secureRequest : plainRequest)(url, options);
}

export async function forward(
  request: IncomingMessage,
  response: ServerResponse,
  { url, requestBody }: MatchedRequest,
  only: Passthrough | undefined,
): Promise<void> {
  const upstream = open(request, url, only);
  response.on('close', () => upstream.destroy());
  const answer = await new Promise<IncomingMessage>((resolve, reject) =>
    upstream.on('response', resolve).on('error', reject).end(requestBody),
  );
  response.writeHead(answer.statusCode ?? 502, answer.rawHeaders).flushHeaders();
  await pipeline(answer, response);
}

export function forwardUpgrade(
  request: IncomingMessage,
  socket: Duplex,
  { url }: MatchedRequest,
  only: Passthrough | undefined,
): void {
  const drop = (): unknown => socket.destroy();
  const onUpgrade = ({ rawHeaders }: IncomingMessage, upstream: Duplex, head: Buffer): void => {
    const lines = rawHeaders.map((text, index) => (index % 2 ? `${text}\r\n` : `${text}: `)).join('');
    socket.write(Buffer.concat([Buffer.from(`HTTP/1.1 101 Switching Protocols\r\n${lines}\r\n`, 'latin1'), head]));
    pipeline(socket, upstream, socket).catch(() => upstream.destroy());
  };
  open(request, url, only).on('upgrade', onUpgrade).on('response', drop).on('error', drop).end();
}
