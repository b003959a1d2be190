import { isManifestType, isMediaType } from '../base/bytes/extensions';
import { ignore } from '../base/errors';
import { whenIdle } from '../base/idle';
import { mediabunny } from '../media/mediabunny';
import type { Reader } from '../web/http/reader';
import type { MediaRequest } from '../web/http/types';
import { SLOW_HANDSHAKE_MS } from '../web/lanes/direct';
import type { VideoSession } from './session';
import type { Settings } from './settings';
import { sourceOf } from './sources/table';
import type { Rendition } from './survey/types';

/** With any other choice, the download may not begin with the best rendition's first bytes. */
const PLAIN_CHOICES = ['subtitles', 'durationSeconds'];

/** Says that the next survey's video will be saved, so that over a long line its bytes may start to come during recon. */
export function expectDownload(session: VideoSession, { transfer, choice }: Settings, onWait?: () => void): void {
  const isDirect = ['auto', 'direct'].includes(transfer.lane ?? 'auto') && !session.transport.fetch;
  const isPlain = Object.entries(choice).every(([name, value]) => !value || PLAIN_CHOICES.includes(name));
  session.onWait = onWait;
  session.lanes.headStart.close();
  session.lanes.headStart.isOn = isDirect && isPlain && !transfer.throttle && !transfer.maxFileBytes;
  const sharers = transfer.sharers?.() ?? 1;
  session.lanes.headStart.sharers = sharers;
  session.connections = Math.max(1, Math.floor(transfer.connections / sharers));
}

/** While a far server's first connection opens: starts the browser for what may be a page, or warms up for a stream. */
export function prepareForUrl(session: VideoSession, request: MediaRequest): void {
  const { lanes, setup } = session;
  const { url } = request;
  const isMedia = isManifestType(url) || isMediaType(url);
  const prepare = (): void => {
    if (isManifestType(url)) warmForSegments(session, request);
    if (isMedia) return;
    setup.warmBrowser?.();
    // Loading Playwright hid the first handshake's length, so a second one measures the line. Probes will use it.
    lanes.warm(request, 2).catch(ignore('opening connections early'));
  };
  if (!lanes.headStart.isOn) return;
  const slow = setTimeout(prepare, SLOW_HANDSHAKE_MS);
  const onOpen = (): void => {
    clearTimeout(slow);
    if (isMedia) session.onWait?.();
  };
  lanes.warm(request, 1).then(onOpen, onOpen);
}

/** Most streams have their segments on the manifest's host. */
function warmForSegments(session: VideoSession, request: MediaRequest): void {
  session.lanes.warm(request, session.connections).catch(ignore('opening connections early'));
  whenIdle(mediabunny);
}

/** Media is often on a host of its own. Our handshakes with it can run beside the player's, and they spend no link. */
export function warmerFor({ lanes }: VideoSession): (request: MediaRequest) => void {
  const warmed = new Set<string | undefined>();
  return (request) => {
    const origin = URL.parse(request.url)?.origin;
    if (warmed.has(origin) || !lanes.latencyMs(request.url)) return;
    warmed.add(origin);
    lanes.warm(request, 1).catch(ignore('opening connections early'));
  };
}

/** A player has asked for this rendition, and has not shown it yet. Taking its bytes now could take them from the player. */
export function warmFor(session: VideoSession, rendition: Rendition): void {
  const { lanes } = session;
  const { request } = rendition;
  if (sourceOf(rendition).isAdaptive && lanes.headStart.isOn && lanes.latencyMs(request.url))
    warmForSegments(session, request);
}

/** Starts on the rendition that will most likely be saved. It is held in memory, so a wrong guess leaves nothing behind. */
export async function startEarly(session: VideoSession, rendition: Rendition, reader: Reader): Promise<void> {
  const { lanes } = session;
  const { request, problem, live } = rendition;
  if (!lanes.headStart.isOn || !lanes.latencyMs(request.url) || problem || live || request.rangeQuery) return;
  const requests = await sourceOf(rendition).firstRequests?.(rendition, reader.with({ retries: 0 }));
  const connections = sourceOf(rendition).isAdaptive ? session.connections : 1;
  if (requests) lanes.headStart.guess(requests, lanes.plainFetch('takeover', 'direct'), connections);
}
