import { isRecord, tryJson } from '../../base/text/json';
import type { MatchedRequest } from './matching';

const TELEMETRY_PATH =
  /(^|[/._-])(logs?|track(ing)?|beacons?|collect|analytics|metrics|telemetry|stats|heartbeat|ping|rum|envelope)([/._-]|$)/i;

/** The type of the operation that a GraphQL request runs, if it is one. */
function operationOf(call: unknown): string | undefined {
  if (!isRecord(call) || typeof call.query !== 'string' || !call.query.includes('{')) return undefined;
  let outline = call.query.replace(/"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*/g, '').replace(/\([^()]*\)/g, '');
  for (let before = ''; before !== outline; ) [before, outline] = [outline, outline.replace(/\{[^{}]*\}/g, ';')];
  const operations = outline
    .split(';')
    .slice(0, -1)
    .map((head) => head.match(/\w+/g) ?? ['query'])
    .filter(([type]) => type !== 'fragment');
  return (operations.find(([, name]) => name && name === call.operationName) ?? operations[0])?.[0];
}

/** Whether a request may change what the server says later, by its method or its GraphQL operation. */
export function isWrite({ method, requestBody }: MatchedRequest): boolean {
  if (/^(GET|HEAD|OPTIONS|QUERY)$/.test(method)) return false;
  const calls = [requestBody && requestBody.length < 1e6 ? tryJson(requestBody.toString()) : undefined].flat();
  return !(calls.length > 0 && calls.every((call) => /^(query|subscription)$/.test(operationOf(call) ?? '')));
}

/** It only breaks a tie between writes that may each have changed a response. */
export const soundsLikeTelemetry = ({ url }: MatchedRequest): boolean => TELEMETRY_PATH.test(new URL(url).pathname);

/** A heartbeat comes on a timer, so what followed it was not caused by it. */
export const isHeartbeat = (payload: Buffer | string): boolean =>
  payload.length < 200 && /^(\d|\W*(\w+\W+)?(ping|pong|heartbeat|keep-?alive)\b.{0,60})$/is.test(payload.toString());
