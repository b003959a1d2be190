import type { CDPSession } from '@playwright/test';
import { MIB } from '../../limits';
import type { Call } from '../../traffic/call';

const MOST_BYTES = MIB;
/** A replayed body ends, and the page must not connect again to hear it all twice. */
const NO_RECONNECT = 'retry: 86400000\n\n';

function eventText(name: string, id: string, data: string): string {
  const lines = [`event: ${name}`, ...(id ? [`id: ${id}`] : []), ...data.split('\n').map((line) => `data: ${line}`)];
  return `${lines.join('\n')}\n\n`;
}

/** An EventSource's answer never ends, so its body is written again from the events that the page gets. */
export function gatherServerEvents(session: CDPSession, calls: Call[]): void {
  const urls = new Map<string, string>();
  session.on('Network.responseReceived', ({ requestId, response }) => {
    if (response.mimeType === 'text/event-stream') urls.set(requestId, response.url);
  });
  session.on('Network.eventSourceMessageReceived', ({ requestId, eventName, eventId, data }) => {
    const call = calls.findLast(({ url, type }) => type === 'eventsource' && url === urls.get(requestId));
    if (!call || (call.body?.length ?? 0) > MOST_BYTES) return;
    call.body = Buffer.concat([
      call.body ?? Buffer.from(NO_RECONNECT),
      Buffer.from(eventText(eventName, eventId, data)),
    ]);
  });
}
