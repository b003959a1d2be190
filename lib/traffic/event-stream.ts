import type { ServerEvent } from '../browser/chromium/server-events';
import { MIB } from '../limits';
import type { Call } from './call';

const MAX_BYTES = MIB;
/** A replayed body ends, and without this the page would reconnect and get every event twice. */
const NO_RECONNECT = 'retry: 86400000\n\n';

/** An EventSource's response never ends, so its body is rebuilt from the events that the page gets. */
export function appendServerEvent(calls: Call[], { url, name, id, data }: ServerEvent): void {
  const call = calls.findLast((one) => one.type === 'eventsource' && one.url === url);
  if (!call || (call.body?.length ?? 0) > MAX_BYTES) return;
  const lines = [`event: ${name}`, ...(id ? [`id: ${id}`] : []), ...data.split('\n').map((line) => `data: ${line}`)];
  call.body = Buffer.concat([call.body ?? Buffer.from(NO_RECONNECT), Buffer.from(`${lines.join('\n')}\n\n`)]);
}
