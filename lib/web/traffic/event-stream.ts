import type { ServerEvent } from '../browser/chromium/page-tap';

/** A replayed body ends, and without this the page would reconnect and get every event twice. */
const NO_RECONNECT = 'retry: 86400000\n\n';

function textOf({ name, id, data }: ServerEvent): string {
  const lines = [`event: ${name}`, ...(id ? [`id: ${id}`] : []), ...data.split('\n').map((line) => `data: ${line}`)];
  return `${lines.join('\n')}\n\n`;
}

/** An EventSource's response need never end, so its body is rebuilt from the events that the page got. */
export function eventStreamBody(events: ServerEvent[]): Buffer {
  return Buffer.from(NO_RECONNECT + events.map(textOf).join(''));
}
