import type { Entry } from 'har-format';
import { type Call, parseBody } from '../../web/traffic/call';
import { embeddedContent, harChunks, harEntry, redactCall } from '../format/har-entry';
import { Redactor } from '../secrets/redactor';

export interface ResponseLine {
  type: 'response';
  method: string;
  url: string;
  status?: number;
  body?: unknown;
  requestBody?: unknown;
  failure?: string;
  bytes?: number;
  durationMs?: number;
}

export interface FrameLine {
  type: 'frame';
  direction: 'sent' | 'received';
  url: string;
  body?: unknown;
}

/** Secrets are learnt from all the traffic, since one call may carry what another was given. */
export function masked(calls: Call[], all: Call[]): Call[] {
  const redactor = new Redactor([], { keepsTimes: true }).learn(all);
  return calls.map((call) => redactCall(call, redactor));
}

function asJson(bytes: Buffer | undefined, contentType?: string): unknown {
  const body = parseBody(bytes, contentType);
  return Buffer.isBuffer(body) ? { base64: body.toString('base64') } : body;
}

export function linesOf(call: Call): (ResponseLine | FrameLine)[] {
  const { method, url, status, failure, bytes, durationMs, frames } = call;
  if (frames) return frames.map(({ direction, payload }) => ({ type: 'frame', direction, url, body: asJson(payload) }));
  const [body, requestBody] = [
    asJson(call.body, call.headers['content-type']),
    asJson(call.requestBody, call.requestHeaders['content-type']),
  ];
  return [{ type: 'response', method, url, status, body, requestBody, failure, bytes, durationMs }];
}

export function* asJsonLines(calls: Call[]): Generator<string> {
  for (const call of calls) for (const line of linesOf(call)) yield `${JSON.stringify(line)}\n`;
}

function* embeddedEntries(calls: Call[], startedAtMs: number): Generator<Entry> {
  for (const call of calls) yield harEntry(call, { size: call.bytes ?? 0, ...embeddedContent(call.body) }, startedAtMs);
}

export const asHar = (calls: Call[], startedAtMs: number): Iterable<string> =>
  harChunks(embeddedEntries(calls, startedAtMs));
