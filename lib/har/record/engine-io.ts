import type { Call, Frame } from '../../web/traffic/call';
import { isEngineIo, PACKET, packetsIn, sessionIdOf, sessionUrl, settingsIn, textPacket } from '../format/engine-io';
import type { NotedCall } from './calls';

/** Pings, and the steps of an upgrade. A replay makes its own. */
const isOfTransport = ({ payload, isText }: Frame): boolean =>
  isText && /^[2356]/.test(payload.toString('latin1', 0, 1));

function framesOf(call: Call): Frame[] {
  if (call.frames) return call.frames;
  const { startMs, waitMs = 0, order, answerOrder } = call;
  if (call.method === 'POST')
    return packetsIn(call.requestBody).map((packet) => ({ ...packet, direction: 'sent', order, atMs: startMs }));
  return packetsIn(call.status === 200 ? call.body : undefined).map((packet) => ({
    ...packet,
    direction: 'received',
    order: answerOrder,
    atMs: startMs + waitMs,
  }));
}

/** Puts one socket in place of all the calls of each engine.io session. */
export function withEngineIoSessions(calls: Call[]): NotedCall[] {
  const own = calls.filter(({ url }) => isEngineIo(url));
  const replaced = new Map<Call, NotedCall[]>();
  for (const opening of own.filter(({ url }) => !sessionIdOf(url))) {
    const settings = settingsIn(framesOf(opening)[0]);
    if (!settings) continue;
    const members = [opening, ...own.filter(({ url }) => sessionIdOf(url) === settings.sid)];
    const [open, ...rest] = members
      .flatMap(framesOf)
      .filter((frame) => !isOfTransport(frame))
      .sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
    const frames = [
      { ...open, ...textPacket(PACKET.open + JSON.stringify({ ...settings, sid: '' })) } as Frame,
      ...rest,
    ];
    // A socket that closed before the upgrade was only a probe.
    const { serverClose } = members.find(({ frames }) => frames?.some((frame) => !isOfTransport(frame))) ?? {};
    for (const call of members) replaced.set(call, []);
    const socket = {
      type: 'websocket',
      url: sessionUrl(opening.url),
      status: 101,
      body: undefined,
      frames,
      serverClose,
      isClosed: Boolean(serverClose),
    };
    replaced.set(opening, [{ ...opening, ...socket, notes: { engineIo: true } }]);
  }
  return calls.flatMap((call) => replaced.get(call) ?? call);
}
