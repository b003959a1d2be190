import { setTimeout as delay } from 'node:timers/promises';
import type { Route } from '@playwright/test';
import { ignore, ReeltakeError } from '../../base/errors';
import { LIMITS, MIB } from '../../base/limits';
import { tryJson } from '../../base/text/json';
import { displayUrl } from '../../base/text/printable';
import { isHelperPage, pageOf } from '../browser/helper-pages';
import { bodyOf, readBody } from '../http/body';
import { connectionError } from '../http/failures';
import { filterHeaders } from '../http/headers';
import type { Fetch, LaneRequest, Reply } from '../http/types';
import type { Caller } from '../traffic/call';
import { laneFacts } from '../traffic/lane-calls';
import { requestFacts } from '../traffic/traffic';
import { replyFor } from './answers';
import type { Decision, RuleBook } from './rules';

/** A faked body crosses to the browser whole, so an open range is answered a part at a time. */
const LARGEST_OPEN_RANGE = 4 * MIB;

function edited(body: Buffer, { edits }: Decision): Buffer {
  const json = edits.length ? tryJson(body.toString()) : undefined;
  return json === undefined
    ? body
    : Buffer.from(JSON.stringify(edits.reduce((value, edit) => edit(value) ?? value, json)));
}

const lengthless = (headers: Reply['headers']): Reply['headers'] =>
  filterHeaders(headers, (name) => !/^content-(length|encoding)$/.test(name));

export async function applyToRoute(book: RuleBook, route: Route): Promise<void> {
  // The browser lane's requests have met the rules already, as a lane's.
  if (isHelperPage(pageOf(route.request()))) return route.fallback();
  const original = requestFacts(route.request());
  const decision = await book.decide(original);
  const { request, answer, abort, delayMs, edits } = decision;
  if (delayMs) await delay(delayMs);
  if (abort) return route.abort(abort);
  if (answer) {
    const range = request.requestHeaders.range?.replace(
      /^bytes=(\d+)-$/,
      (whole, start) => whole + (Number(start) + LARGEST_OPEN_RANGE - 1),
    );
    const reply = replyFor(answer, {
      ...request,
      requestHeaders: { ...request.requestHeaders, ...(range && { range }) },
    });
    return route.fulfill({
      status: reply.status,
      headers: lengthless(reply.headers),
      body: edited(await readBody(reply, Infinity), decision),
    });
  }
  const changes =
    request === original
      ? {}
      : { url: request.url, method: request.method, headers: request.requestHeaders, postData: request.requestBody };
  if (!edits.length || request.type === 'media') return route.fallback(changes);
  const response = await route.fetch(changes).catch(ignore('sending a changed request'));
  if (!response) return route.abort('failed');
  return route.fulfill({
    response,
    headers: lengthless(response.headers()),
    body: edited(await response.body(), decision),
  });
}

export async function applyToLane(
  book: RuleBook,
  stage: Caller,
  laneRequest: LaneRequest,
  next: Fetch,
): Promise<Reply> {
  const decision = await book.decide(laneFacts(stage, laneRequest));
  const { request, answer, abort, delayMs, edits } = decision;
  if (delayMs) await delay(delayMs, undefined, { signal: laneRequest.signal });
  if (abort === 'blockedbyclient')
    throw new ReeltakeError(
      'network',
      `${displayUrl(request.url)} is blocked by a network rule. Add a rule that answers it.`,
    );
  if (abort) throw connectionError(new Error(abort), request.url);
  const reply = answer
    ? replyFor(answer, request)
    : await next({ ...laneRequest, url: request.url, headers: request.requestHeaders });
  if (!edits.length || !/json/.test(reply.headers['content-type'] ?? '')) return reply;
  return {
    ...reply,
    headers: lengthless(reply.headers),
    body: bodyOf(edited(await readBody(reply, LIMITS.documentBytes), decision)),
  };
}
