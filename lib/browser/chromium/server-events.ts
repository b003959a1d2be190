import type { CDPSession } from '@playwright/test';

export interface ServerEvent {
  url: string;
  name: string;
  id: string;
  data: string;
}

/** Each event that a page's EventSources receive. The session must have the Network domain enabled. */
export function onServerEvent(session: CDPSession, listener: (event: ServerEvent) => void): void {
  const urls = new Map<string, string>();
  session.on('Network.responseReceived', ({ requestId, response }) => {
    if (response.mimeType === 'text/event-stream') urls.set(requestId, response.url);
  });
  session.on('Network.eventSourceMessageReceived', ({ requestId, eventName, eventId, data }) => {
    const url = urls.get(requestId);
    if (url) listener({ url, name: eventName, id: eventId, data });
  });
}
