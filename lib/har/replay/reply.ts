import { buffer } from 'node:stream/consumers';
import { MIB } from '../../base/limits';
import { bodyOf } from '../../web/http/body';
import { filterHeaders } from '../../web/http/headers';
import { serveContent } from '../../web/http/ranges/serve-file';
import type { Reply } from '../../web/http/types';
import type { Recorded } from '../format/read';
import type { MatchedRequest, Translate } from '../match/matching';
import { isNotModified } from './conditions';
import { SET_BY_REPLAY } from './headers';
import { rpcIds, withRpcIds } from './json-rpc';

const LARGEST_REWRITTEN = 16 * MIB;

function kindOf({ headers: { 'content-type': type = '' } }: Recorded): Parameters<Translate>[1] | undefined {
  if (/json|xml|html|^text\/(plain|event-stream|x-component|csv)/.test(type)) return 'text';
  if (/script/.test(type)) return 'script';
  return /^(image|font|video|audio)\/|wasm|zip/.test(type) ? undefined : 'binary';
}

/** An entry's response to a request, with this run's values in it. */
export function replyFrom(
  entry: Recorded,
  requested: MatchedRequest,
  translate: Translate | undefined,
  version: number,
): Reply {
  const { url, method, requestHeaders } = requested;
  const { status, content } = entry;
  const asLive: Translate = translate ?? ((bytes) => bytes);
  const whole = (): Promise<Buffer> => buffer(content.read({ start: 0, end: content.size }));
  const headers = filterHeaders(entry.headers, (name) => !SET_BY_REPLAY.test(name));
  for (const [name, value] of Object.entries(headers))
    if (name !== 'content-range') headers[name] = asLive(Buffer.from(value), 'text').toString();
  const isRead = status === 200 && method === 'GET';
  if (isRead && version > 1 && isNotModified(requestHeaders, headers))
    return { url, status: 304, headers, body: bodyOf() };
  const kind = kindOf(entry);
  const ids = version > 1 ? rpcIds(requested.requestBody) : [];
  async function* body(): AsyncGenerator<Buffer> {
    const recorded = await whole();
    yield asLive(ids.length ? withRpcIds(recorded, rpcIds(entry.requestBody), ids) : recorded, kind ?? 'text');
    if (entry.unfinished) await new Promise(() => {});
  }
  const mayChange = kind === 'text' || (kind && version > 2 && !requestHeaders.range && !entry.lane);
  if (
    entry.unfinished ||
    ((translate || ids.length) && mayChange && content.size <= LARGEST_REWRITTEN && status !== 304)
  )
    return { url, status, headers, body: body() };
  const served = serveContent(url, isRead ? requestHeaders.range : undefined, content, headers);
  return status === 200 ? served : { ...served, status };
}
