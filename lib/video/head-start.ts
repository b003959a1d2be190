import { isManifestType, isMediaType } from '../base/bytes/extensions';
import { ignore, throwIfBug } from '../base/errors';
import { withRange } from '../web/http/ranges/range';
import type { Reader } from '../web/http/reader';
import type { MediaRequest } from '../web/http/types';
import { SLOW_HANDSHAKE_MS } from '../web/lanes/direct';
import type { Session } from '../web/session/session';
import { loaderOf } from './manifest/load';
import { resourcesOf } from './plan/stream';
import type { AnyPlanner } from './plan/types';
import type { Settings } from './settings';
import type { Rendition } from './survey/types';

/** More than fit in the memory that a head start has, unless they are tiny. */
const MOST_SEGMENTS = 400;
/** With any other choice, the download may not begin with the best rendition's first bytes. */
const PLAIN_CHOICES = ['subtitles', 'durationSeconds'];

const connectionLimits = new WeakMap<Session, number>();

/** Says that the next survey's video will be saved, so that over a long line its bytes may start to come during recon. */
export function expectDownload(session: Session, { transfer, choice }: Settings): void {
  const isDirect = ['auto', 'direct'].includes(transfer.lane ?? 'auto') && !session.transport.fetch;
  const isPlain = Object.entries(choice).every(([name, value]) => !value || PLAIN_CHOICES.includes(name));
  session.lanes.headStart.close();
  session.lanes.headStart.isOn = isDirect && isPlain && !transfer.throttle && !transfer.maxFileBytes;
  connectionLimits.set(session, transfer.connections);
}

/** While a far server's first connection opens: starts the browser for what may be a page, or warms up for a stream. */
export function prepareForUrl(session: Session, request: MediaRequest): void {
  const { lanes, setup } = session;
  const { url } = request;
  const prepare = (): void => {
    if (isManifestType(url)) warmForSegments(session, request);
    if (isManifestType(url) || isMediaType(url)) return;
    setup.warmBrowser?.();
    // Loading Playwright hid the first handshake's length, so a second one measures the line. Probes will use it.
    lanes.warm(request, 2).catch(ignore('opening connections early'));
  };
  if (!lanes.headStart.isOn) return;
  const slow = setTimeout(prepare, SLOW_HANDSHAKE_MS);
  const cancel = (): void => clearTimeout(slow);
  lanes.warm(request, 1).then(cancel, cancel);
}

/** Most streams have their segments on the manifest's host. */
function warmForSegments(session: Session, request: MediaRequest): void {
  session.lanes.warm(request, connectionLimits.get(session) ?? 1).catch(ignore('opening connections early'));
}

/** A player has asked for this rendition, and has not shown it yet. Taking its bytes now could take them from the player. */
export function warmFor(session: Session, { request, source }: Rendition): void {
  const { lanes } = session;
  const isStream = source.type === 'hls' || source.type === 'dash';
  if (isStream && lanes.headStart.isOn && lanes.latencyMs(request.url)) warmForSegments(session, request);
}

async function segmentRequests(rendition: Rendition, reader: Reader, date: () => number): Promise<MediaRequest[]> {
  const planner: AnyPlanner =
    rendition.source.type === 'hls' ? require('./sources/hls/plan').planHls : require('./sources/dash/plan').planDash;
  const candidate = { ...rendition, id: '', video: 1 };
  const context = { choice: { wantsSubtitles: () => false }, load: loaderOf(candidate, reader), date };
  const plan = await planner(candidate, context).catch(throwIfBug);
  if (!plan || plan.reloadMs !== undefined) return [];
  const resources = resourcesOf(plan.tracks.flatMap(({ segments }) => segments)).slice(0, MOST_SEGMENTS);
  return resources.some(({ byteRange }) => byteRange) ? [] : resources.map(({ request }) => request);
}

/** Starts on the rendition that will most likely be saved. It is held in memory, so a wrong guess leaves nothing behind. */
export async function startEarly(session: Session, rendition: Rendition, reader: Reader): Promise<void> {
  const { lanes } = session;
  const { request, source, problem, live } = rendition;
  if (!lanes.headStart.isOn || !lanes.latencyMs(request.url) || problem || live || request.rangeQuery) return;
  const connections = connectionLimits.get(session) ?? 1;
  const fetch = lanes.plainFetch('takeover', 'direct');
  if (source.type === 'file' || source.type === 'muxed')
    lanes.headStart.guess([withRange(request, { start: 0, end: Infinity })], fetch, 1);
  if (source.type === 'hls' || source.type === 'dash')
    lanes.headStart.guess(await segmentRequests(rendition, reader.with({ retries: 0 }), Date.now), fetch, connections);
}
