import { sniff } from '../../base/bytes/sniff';
import { ReeltakeError, throwIfBug } from '../../base/errors';
import { bodyOf, peek } from '../http/body';
import { isUnreachable } from '../http/failures';
import type { Fetch, LaneRequest, Reply } from '../http/types';

/** One refusal may be a temporary fault, so an origin moves to the browser lane only after this many. */
const REFUSALS_TO_SWITCH = 2;

interface Standing {
  servedDirect: boolean;
  refusals: number;
}

/** How each origin has treated the direct lane. */
export type Standings = Map<string, Standing>;

async function isRefusal(reply: Reply, request: LaneRequest, { servedDirect }: Standing): Promise<boolean> {
  if (reply.status === 401 || reply.status === 403) return true;
  if (servedDirect) return false;
  if ([400, 405, 406, 412, 418, 421].includes(reply.status) || reply.headers['cf-mitigated']) return true;
  const isPage = reply.status === 200 && /html/.test(reply.headers['content-type'] ?? '');
  return Boolean(request.expectsMedia) && isPage && sniff(await peek(reply, 64)) === 'text';
}

/** A server that fingerprints the TLS ClientHello closes the connection with no response. */
function isHangUp(error: unknown): boolean {
  return error instanceof ReeltakeError && error.code === 'network' && error.transient && !isUnreachable(error);
}

/** The direct lane, and the browser lane for any origin that refuses the first and answers the second. */
export function autoLane(direct: Fetch, browser: Fetch, standings: Standings, log: (line: string) => void): Fetch {
  async function tryBrowser(request: LaneRequest, standing: Standing): Promise<Reply | undefined> {
    const reply = await browser(request).catch(throwIfBug);
    if (!reply || reply.status >= 400 || (await isRefusal(reply, request, standing))) return undefined;
    if (++standing.refusals === REFUSALS_TO_SWITCH)
      log(
        `${new URL(request.url).origin} moves to the browser lane: it refused the direct lane and served the browser`,
      );
    return reply;
  }

  return async (request) => {
    const { origin } = new URL(request.url);
    const standing = standings.get(origin) ?? { servedDirect: false, refusals: 0 };
    standings.set(origin, standing);
    if (standing.refusals >= REFUSALS_TO_SWITCH) return browser(request);
    let reply: Reply;
    try {
      reply = await direct(request);
    } catch (error) {
      const rescued = !standing.servedDirect && isHangUp(error) && (await tryBrowser(request, standing));
      if (rescued) return rescued;
      throw error;
    }
    if (!(await isRefusal(reply, request, standing))) {
      standing.servedDirect ||= reply.status < 300;
      return reply;
    }
    // The refusal's body is cut off here, so that its connection is not held while the browser works.
    const head = await peek(reply, 4096);
    const body = reply.body[Symbol.asyncIterator]();
    await body.next().catch(throwIfBug);
    await body.return?.();
    return (await tryBrowser(request, standing)) ?? { ...reply, body: bodyOf(head) };
  };
}
