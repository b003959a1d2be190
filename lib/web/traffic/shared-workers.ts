import type { ServerEvent } from '../browser/chromium/page-tap';
import type { Channel } from '../browser/chromium/workers';
import { lowerCased } from '../http/headers';
import type { HeaderMap } from '../http/types';
import type { Call, Frame, RequestFacts } from './call';
import { eventStreamBody } from './event-stream';

interface WireResponse {
  status: number;
  headers: HeaderMap;
}

/** The part of `Traffic` that takes calls. */
interface CallLog {
  calls: Call[];
  begin(facts: RequestFacts): Call;
  settle(call: Call, outcome: Partial<Call>): void;
  addFrame(call: Call, message: Pick<Frame, 'direction' | 'payload' | 'isText'>): void;
}

/** Notes a shared worker's requests and sockets, from Chromium's own events. */
export function noteWorkerCalls(worker: Channel, traffic: CallLog, track: (work: Promise<void>) => void): void {
  const calls = new Map<string, Call>();
  const events = new Map<Call, ServerEvent[]>();
  const on = <Event>(name: string, listener: (call: Call, event: Event & { requestId: string }) => unknown): void =>
    void worker.events.on(`Network.${name}`, (event) => {
      const call = calls.get(event.requestId);
      if (call) listener(call, event);
    });
  const answer = (call: Call, { status, headers }: WireResponse): void =>
    traffic.settle(call, { status, headers: lowerCased(headers) });
  worker.events.on('Network.requestWillBeSent', ({ requestId, request, type = 'Other', redirectResponse }) => {
    const hop = calls.get(requestId);
    if (hop && redirectResponse) answer(hop, redirectResponse);
    if (!request.url.startsWith('http')) return;
    const parts: Buffer[] = (request.postDataEntries ?? []).map(({ bytes = '' }) => Buffer.from(bytes, 'base64'));
    const facts = {
      type: type.toLowerCase(),
      method: request.method,
      url: request.url,
      requestHeaders: lowerCased(request.headers),
    };
    const requestBody = parts.some(({ length }) => length) ? Buffer.concat(parts) : undefined;
    const call = traffic.begin({ from: 'page', ...facts, requestBody });
    calls.set(requestId, Object.assign(call, { isBodyHidden: (request.hasPostData && !requestBody) || undefined }));
  });
  on<{ response: WireResponse }>('responseReceived', (call, { response }) => {
    answer(call, response);
    if (call.type === 'eventsource' && response.status === 200)
      Object.assign(call, { body: eventStreamBody([]), isUnfinished: true });
  });
  on<{ eventName: string; eventId: string; data: string }>(
    'eventSourceMessageReceived',
    (call, { eventName, eventId, data }) => {
      events.set(call, [...(events.get(call) ?? []), { name: eventName, id: eventId, data }]);
      call.body = eventStreamBody(events.get(call) ?? []);
    },
  );
  on('loadingFinished', (call, { requestId }) => {
    call.isFinished = true;
    const read = async (): Promise<void> => {
      const found = (await worker.send('Network.getResponseBody', { requestId })) as
        | { body: string; base64Encoded: boolean }
        | undefined;
      if (found)
        Object.assign(call, {
          body: Buffer.from(found.body, found.base64Encoded ? 'base64' : 'utf8'),
          isRecoded: !found.base64Encoded,
        });
    };
    if (call.type !== 'eventsource') track(read());
  });
  on<{ errorText: string }>(
    'loadingFailed',
    (call, { errorText }) => call.status || traffic.settle(call, { failure: errorText }),
  );
  worker.events.on('Network.webSocketCreated', ({ requestId, url }) => {
    const call = traffic.begin({ from: 'page', type: 'websocket', method: 'GET', url, requestHeaders: {} });
    calls.set(requestId, Object.assign(call, { status: 101, frames: [], durationMs: 0 }));
  });
  for (const [name, direction] of [
    ['webSocketFrameSent', 'sent'],
    ['webSocketFrameReceived', 'received'],
  ] as const)
    on<{ response: { opcode: number; payloadData: string } }>(name, (call, { response: { opcode, payloadData } }) =>
      traffic.addFrame(call, {
        direction,
        isText: opcode === 1,
        payload: Buffer.from(payloadData, opcode === 1 ? 'utf8' : 'base64'),
      }),
    );
  // No event shows the response to a shared worker's own script, so the worker is asked for the text that it runs.
  worker.events.on('Debugger.scriptParsed', ({ scriptId, url }) => {
    const call = traffic.calls.findLast((one) => one.url === url && !one.status && ![...calls.values()].includes(one));
    const read = async (): Promise<void> => {
      const found = (await worker.send('Debugger.getScriptSource', { scriptId })) as
        | { scriptSource: string }
        | undefined;
      const headers = { 'content-type': 'text/javascript; charset=utf-8' };
      if (call && found)
        traffic.settle(call, { status: 200, headers, body: Buffer.from(found.scriptSource), isFinished: true });
    };
    if (call) track(read());
  });
  void worker.send('Network.enable');
  void worker.send('Debugger.enable');
  void worker.send('Debugger.setSkipAllPauses', { skip: true });
}
