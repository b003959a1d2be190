import { throwIfBug } from '../../../base/errors';
import type { DashManifest } from '../../manifest/dash';

/** A reading arrives late, and often has whole seconds only. */
const TOLERANCE_MS = 2000;
const MAX_CLOCKS = 3;

export interface ClockReader {
  /** The text at a URL, as it is now. */
  fetchText(reference: string): Promise<string>;
  reloadManifest(): Promise<DashManifest>;
}

const timeIn = (text = ''): number => Date.parse(text.trim().replace(/(T[\d:.]+)$/, '$1Z'));
const isDirect = ({ scheme }: DashManifest['clocks'][number]): boolean => scheme.includes(':direct:');

/** The server's time, by the first UTCTiming URL that gives it. */
export async function fetchServerTime(
  { clocks }: DashManifest,
  { fetchText }: ClockReader,
): Promise<number | undefined> {
  const urls = clocks
    .filter(({ scheme }) => /:http-(xsdate|iso):/.test(scheme))
    .flatMap(({ value }) => value.trim().split(/\s+/));
  for (const url of urls.slice(0, MAX_CLOCKS)) {
    const time = timeIn((await fetchText(url).catch(throwIfBug)) ?? '');
    if (time) return time;
  }
  return undefined;
}

/** How far the server's clock is ahead of `nowMs`, by a fetched time or else by the one in the manifest. */
export async function clockOffset(
  manifest: DashManifest,
  fetchedMs: number | undefined,
  nowMs: number,
  reader: ClockReader,
): Promise<number> {
  const statedIn = ({ clocks }: DashManifest): number => timeIn(clocks.find(isDirect)?.value);
  let serverMs = fetchedMs ?? statedIn(manifest);
  if (!fetchedMs && nowMs - serverMs > TOLERANCE_MS) {
    // The copy that the page loaded may just be old.
    const fresh = await reader.reloadManifest().catch(throwIfBug);
    serverMs = fresh ? statedIn(fresh) : nowMs;
  }
  return Math.abs(serverMs - nowMs) > TOLERANCE_MS ? serverMs - nowMs : 0;
}
