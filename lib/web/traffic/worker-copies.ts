import type { Call } from './call';

/** A request that a service worker hands on is seen twice, and only the page's copy has the bodies. */
export class WorkerCopies {
  private readonly workerCalls = new Set<Call>();
  private readonly pageCalls = new Map<Call, Call | undefined>();

  addWorkerCall(call: Call): void {
    this.workerCalls.add(call);
  }

  addPageCall(call: Call): void {
    this.pageCalls.set(call, undefined);
  }

  /** Gives each of the worker's calls what it lacks. */
  fill(): void {
    for (const [copy, known] of [...this.pageCalls].sort(([a], [b]) => a.startMs - b.startMs)) {
      const call = known ?? [...this.workerCalls].find((one) => isHandedOn(one, copy));
      if (!call) continue;
      this.workerCalls.delete(call);
      this.pageCalls.set(copy, call);
      if (!call.requestBody && copy.requestBody)
        Object.assign(call, { requestBody: copy.requestBody, isBodyHidden: undefined });
      if (!call.body || call.isUnfinished)
        Object.assign(call, { body: copy.body, isRecoded: copy.isRecoded, isUnfinished: copy.isUnfinished });
    }
  }
}

/** The two are reported by different processes, so their order may be off by this much. */
const SKEW_MS = 100;

/** At once, or later from the worker's cache. The headers tell two responses of one URL apart. */
function isHandedOn(call: Call, copy: Call): boolean {
  return (
    call.url === copy.url &&
    call.method === copy.method &&
    call.status === copy.status &&
    ['date', 'etag', 'content-length'].every(
      (name) => !copy.headers[name] || call.headers[name] === copy.headers[name],
    ) &&
    (!call.requestBody || !copy.requestBody || call.requestBody.equals(copy.requestBody)) &&
    call.startMs <= copy.startMs + (copy.waitMs ?? 0) + SKEW_MS
  );
}
