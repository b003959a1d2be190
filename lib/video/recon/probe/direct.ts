import { isManifestType, isMediaType } from '../../../base/bytes/extensions';
import { ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import type { Reader } from '../../../web/http/reader';
import type { MediaRequest } from '../../../web/http/types';
import { numberCandidates } from '../../survey/renditions';
import type { Survey } from '../../survey/types';
import { titleFromUrl } from '../title';
import { probe } from './probe';

/** By its extension alone, so only a hint. */
export const looksLikeMedia = (url: string): boolean => isMediaType(url) || isManifestType(url);

/** The `cause` of the error for a URL that is a feed, and so has no one video. */
export const FEED = 'feed';

/** A survey of a URL that is itself a file or a manifest. Undefined if it is a page. */
export async function inspectUrl(request: MediaRequest, reader: Reader): Promise<Survey | undefined> {
  const startedAt = performance.now();
  const { url } = request;
  const context = { reader, documents: new Map(), playerRequests: [], requested: true, expectsMedia: false };
  let probed = await probe(request, context);
  // Text at a media URL may be a temporary error page, so it is retried. If it is still text, it is treated as a page.
  for (
    let retry = 1;
    probed.format === 'text' && looksLikeMedia(url) && retry <= Math.min(2, reader.policy.retries);
    retry++
  ) {
    await reader.policy.clock.sleep((retry * reader.policy.retryDelayMs) / 8, reader.signal);
    probed = await probe(request, context);
  }
  const { format, renditions, isStreamPart, fileName } = probed;
  if (probed.isFeed)
    throw new ReeltakeError(
      'no-video',
      `${displayUrl(url)} is a feed. Save its episodes with --yes-playlist, or one with -I 1.`,
      { cause: FEED },
    );
  const title =
    (fileName && titleFromUrl(`http://any/${encodeURIComponent(Buffer.from(fileName).toString())}`)) ||
    titleFromUrl(url);
  const candidates = numberCandidates(renditions, 1);
  const [best] = candidates;
  if (!best) {
    if (format === 'text' || (format === 'unknown' && !looksLikeMedia(url) && !isStreamPart)) return undefined;
    const what = isStreamPart ? 'one segment of a stream' : 'not a video';
    throw new ReeltakeError(
      'no-video',
      `${displayUrl(url)} is ${what}. Pass the address of the page, the manifest or the whole file.`,
    );
  }
  if (best.problem) throw new ReeltakeError(best.problem.code, best.problem.message);
  const video = {
    number: 1,
    score: 0,
    reasons: ['the address is the video itself'],
    isContent: true,
    tied: false,
    subtitles: [],
  };
  return {
    url,
    title,
    ...(title !== titleFromUrl(url) && { formerTitle: titleFromUrl(url) }),
    titleSource: 'url',
    videos: [{ ...video, durationSeconds: best.durationSeconds }],
    candidates,
    best,
    playerStart: 'none',
    apis: [],
    warnings: [],
    elapsedMs: Math.round(performance.now() - startedAt),
  };
}
