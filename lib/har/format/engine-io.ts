import { isRecord, tryJson } from '../../base/text/json';
import { withoutParams } from '../../web/http/ranges/range-query';
import type { Frame } from '../../web/traffic/call';

/**
 * Version 4 of engine.io, which carries Socket.IO. A session starts by polling and moves to a WebSocket at no fixed
 * moment, so a recording holds its packets as one socket, whatever carried them.
 */
export const PACKET = { open: '0', close: '1', ping: '2', pong: '3', upgrade: '5', noop: '6' } as const;
const SEPARATOR = '\x1e';

type Packet = Pick<Frame, 'payload' | 'isText'>;

export const isEngineIo = (url: string): boolean => /[?&]EIO=4(&|$)/.test(url);
export const sessionIdOf = (url: string): string | undefined => new URL(url).searchParams.get('sid') ?? undefined;

/** Without what names one transport, one session or one moment. */
export const sessionUrl = (url: string): string =>
  withoutParams(url, (name) => /^(transport|sid|t|b64)$/.test(name)).replace(/^http/, 'ws');

export const packetsIn = (body: Buffer | undefined): Packet[] =>
  (body?.length ? body.toString().split(SEPARATOR) : []).map((text) =>
    text.startsWith('b')
      ? { payload: Buffer.from(text.slice(1), 'base64'), isText: false }
      : { payload: Buffer.from(text), isText: true },
  );

export const pollingBody = (packets: Packet[]): string =>
  packets
    .map(({ payload, isText }) => (isText ? payload.toString() : `b${payload.toString('base64')}`))
    .join(SEPARATOR);

/** The settings in a session's first packet. */
export function settingsIn(packet: Packet | undefined): Record<string, unknown> | undefined {
  const text = packet?.isText ? packet.payload.toString() : '';
  const json = text.startsWith(`${PACKET.open}{`) ? tryJson(text.slice(1)) : undefined;
  return isRecord(json) && typeof json.sid === 'string' ? json : undefined;
}

export const textPacket = (text: string): Packet => ({ payload: Buffer.from(text), isText: true });
