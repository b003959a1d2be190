import type { RequestFacts } from '../web/traffic/call';
import { goesLive, type Passthrough } from './passthrough';

/** Whether a replay will look for this request in the recording. */
export function isReplayed(only: Passthrough | undefined, request: RequestFacts): boolean {
  if (!only) return true;
  if (request.from !== 'page') return !goesLive(only, request);
  // What the proxy cannot name, it takes for either of these.
  const isNamed = /^(document|script|stylesheet|image|font|media|eventsource|websocket)$/.test(request.type);
  return (isNamed ? [request.type] : ['fetch', 'xhr']).some((type) => only.isReplayed({ ...request, type }));
}
