import { firstLine } from '../../base/errors';
import { FAILURE_TEXT } from '../browser/chromium/net-errors';
import type { LaneRequest, Middleware } from '../http/types';
import type { Caller, RequestFacts } from './call';
import type { Traffic } from './traffic';

export function laneFacts(from: Caller, { url, headers }: LaneRequest): RequestFacts {
  return { from, type: 'media', method: 'GET', url, requestHeaders: headers };
}

/** Adds a lane's requests to the traffic, without their bodies. */
export function watchLanes(traffic: Traffic): (stage: Caller) => Middleware {
  return (stage) => (next) => async (request) => {
    const call = traffic.begin(laneFacts(stage, request));
    const reply = await next(request).catch((error) => {
      traffic.settle(call, { failure: request.signal.aborted ? FAILURE_TEXT.aborted : firstLine(error) });
      throw error;
    });
    const { status, headers } = reply;
    const bytes = headers['content-length'] ? Number(headers['content-length']) : undefined;
    traffic.settle(call, { status, headers, bytes, isMedia: true, waitMs: traffic.sinceStartOf(call) });
    return reply;
  };
}
