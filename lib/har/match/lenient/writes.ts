import { isRecord, tryJson } from '../../../base/text/json';
import type { MatchedRequest } from '../matching';

const READING_PATH = /[/._-](search|query|list|filter|find|lookup|_m?search|get\w*)\/?$/i;
const READING_METHOD = /(^|[._/])(get|list|search|find|query|read|fetch)/i;

function onlyReads(call: unknown): boolean {
  if (!isRecord(call)) return false;
  if (typeof call.query === 'string' && call.query.includes('{')) return !/(^|\})\s*mutation\b/.test(call.query);
  return 'jsonrpc' in call && READING_METHOD.test(String(call.method));
}

/** Whether a request may change what the server says later. GraphQL, JSON-RPC and searches also read by POST. */
export function isWriteByName({ method, url, requestBody }: MatchedRequest): boolean {
  if (/^(GET|HEAD|OPTIONS|QUERY)$/.test(method)) return false;
  if (method !== 'POST') return true;
  const calls = [requestBody && requestBody.length < 1e6 ? tryJson(requestBody.toString()) : undefined].flat();
  return !READING_PATH.test(new URL(url).pathname) && !(calls.length > 0 && calls.every(onlyReads));
}
