import { firstLine, throwIfBug, toReeltakeError } from '../../../base/errors';
import { duration } from '../../../base/text/units';
import { type MuxedContainer, scannerFor } from '../../../media/muxed/muxed';
import { NoFramesError } from '../../../media/remux/packets';
import { exchange, patienceMs } from '../../../web/http/exchange';
import { cutShortError, statusError } from '../../../web/http/failures';
import { retryDelayMs } from '../../../web/http/retry';
import type { LaneName, MediaRequest } from '../../../web/http/types';
import { isExpiry } from '../segment-fetcher';
import { checkFileSize } from '../space';
import type { TakeoverContext } from '../types';
import { Outage } from './outage';
import { Spool, type SpoolLimits } from './spool';

export interface EndlessTakeover extends Omit<TakeoverContext, 'content'> {
  container: MuxedContainer;
  limits: SpoolLimits;
  /** The first response that ends is the last. */
  isSingle?: boolean;
  /** Opens the page again, for a fresh URL of the same stream. */
  renew(): Promise<MediaRequest>;
  warn(message: string): void;
}

export interface Recorded {
  lane?: LaneName;
  /** It ended, and began the same way when requested again: a file that is sent with no length. */
  isFile: boolean;
}

/** Records one endless response, and those that replace it when it drops. */
class EndlessDownload {
  lane?: LaneName;
  isFile = false;
  /** The server ended the last response properly, and nothing has come since. */
  private hasEnded = false;
  private request: MediaRequest;
  private readonly spool: Spool;
  private readonly context: EndlessTakeover;

  constructor(request: MediaRequest, spool: Spool, context: EndlessTakeover) {
    this.request = request;
    this.spool = spool;
    this.context = context;
  }

  async run(): Promise<void> {
    const { spool } = this;
    const { reader, limits, warn } = this.context;
    try {
      await this.follow();
      if (limits.seconds && !spool.isFull && !this.isFile && !this.context.isSingle)
        warn(`The live stream ended after ${duration(spool.seconds)}, short of the duration asked for.`);
    } catch (error) {
      if (!spool.seconds) throw error;
      // A live stream cannot be fetched again, so what has arrived is saved whatever went wrong.
      const reason = firstLine(toReeltakeError(error)).split('. ', 1)[0];
      if (!reader.signal.aborted)
        warn(`The live stream was lost, so the recording ends after ${duration(spool.seconds)}: ${reason}.`);
    }
    if (!this.hasEnded) spool.trim();
  }

  private async follow(): Promise<void> {
    const { spool } = this;
    const { reader, progress, renew, isSingle, outageWaitMs } = this.context;
    const { policy, signal } = reader;
    let mayRenew = true;
    let outage: Outage | undefined;
    for (let failures = 0; ; ) {
      const before = spool.seconds;
      const error = await this.connect(failures).catch((failure: unknown) => toReeltakeError(failure));
      signal.throwIfAborted();
      const hasGrown = spool.seconds > before;
      if (hasGrown) [failures, mayRenew, outage] = [0, true, undefined];
      if (spool.isFull || this.isFile || (this.hasEnded && isSingle)) return;
      // Some CDNs end a response on a timer, and with no chunks a drop looks like an end. The next request tells.
      if (this.hasEnded && !hasGrown) {
        if (error?.transient || error?.code === 'internal') throw error;
        return;
      }
      if (!error) continue;
      if (isExpiry(error, spool.seconds > 0) && mayRenew) {
        mayRenew = false;
        this.request = await renew().catch(
          (failure) => throwIfBug(failure) ?? (spool.seconds ? this.request : Promise.reject(failure)),
        );
      } else if (spool.seconds && !hasGrown && !isSingle) {
        outage ??= new Outage(policy.clock, outageWaitMs, 0, (message) => progress.notice(message));
        await outage.sitOut(error, signal);
      } else if (!error.transient || (!hasGrown && ++failures > policy.retries)) throw error;
      else if (!hasGrown) {
        const waitMs = retryDelayMs(failures, error, policy);
        progress.notice(`${error.message.split('. ', 1)[0]}. Trying again in ${duration(waitMs / 1000)}.`);
        await policy.clock.sleep(waitMs, signal);
      }
    }
  }

  private connect(failures: number): Promise<undefined> {
    const { spool, request } = this;
    const { reader, progress, throttle, maxFileBytes, container, warn } = this.context;
    const { fetch, policy, signal } = reader;
    const stallMs = patienceMs(policy.stallMs, failures);
    return exchange(fetch, { ...request, signal, expectsMedia: true }, stallMs, async (reply) => {
      if (reply.status >= 300) throw statusError(reply);
      const scanner = scannerFor(container);
      const heldSeconds = spool.seconds;
      spool.begin(request.url, scanner);
      for await (const chunk of reply.body) {
        const { join, bytes } = spool;
        try {
          spool.add(chunk);
        } finally {
          this.isFile = this.hasEnded && spool.join === 'same-opening' && spool.bytes === bytes;
          if (spool.bytes !== bytes) [this.hasEnded, this.lane] = [false, reply.lane];
          if (!join && spool.join === 'gap')
            warn(`The connection was lost and made again, so there is a gap after ${duration(heldSeconds)}.`);
        }
        progress.advance(Math.max(0, spool.bytes - bytes));
        if (spool.isFull || this.isFile) return undefined;
        checkFileSize(spool.bytes, maxFileBytes);
        await throttle?.pass(chunk.length, signal);
      }
      if (!spool.join || !scanner.isAtBoundary) throw cutShortError(request.url);
      this.hasEnded = true;
      return undefined;
    });
  }
}

/** Records a live FLV or transport stream to `path`. Aborting the reader's signal ends it well. */
export async function takeEndless(request: MediaRequest, path: string, context: EndlessTakeover): Promise<Recorded> {
  const spool = new Spool(path, context.limits);
  const download = new EndlessDownload(request, spool, context);
  context.progress.begin(undefined, 0);
  try {
    await download.run();
  } finally {
    spool.close();
  }
  if (!spool.bytes) throw new NoFramesError();
  return { lane: download.lane, isFile: download.isFile };
}
