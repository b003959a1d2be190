import type { BrowserContext, ConsoleMessage, WebError } from '@playwright/test';
import { within } from '../../base/clock';
import { firstLine, ReeltakeError, throwIfBug } from '../../base/errors';
import { printable, shorten } from '../../base/text/printable';
import { inspectIn } from '../../video/inspect';
import { elementOf } from '../../video/recon/viewing';
import type { VideoSession } from '../../video/session';
import type { ReconSettings } from '../../video/settings';
import type { CandidateSummary } from '../../video/survey/summary';
import { summarize } from '../../video/survey/summary';
import type { Survey } from '../../video/survey/types';
import { canPause } from './controls';
import { momentsOf, type Picture, picturesAt } from './pictures';
import { obstacleTo } from './screen';

const PAUSE_MS = 12_000;

/** What a viewer gets of a page's video, by a viewer's means. */
export interface Experience {
  /** Why it cannot be watched, as in "is hidden". */
  obstacle?: string;
  pictures: Picture[];
  /** The video that was watched. */
  best?: CandidateSummary;
  /** The renditions of all the videos that were on show. */
  shown?: CandidateSummary[];
  /** Tried only where it starts by itself, since a start by a click has shown its controls. */
  canPause?: boolean;
  /** What the page wrote to its console as errors. */
  errors: string[];
}

/** Gathers a context's errors until the function that it gives is called. */
export function watchErrors(context: BrowserContext): () => string[] {
  const errors = new Set<string>();
  // A query may hold a token, and a failed request is named by itself.
  const note = (text: string): unknown =>
    /^Failed to load resource/.test(text) ||
    errors.add(shorten(printable(text.replace(/(https?:[^\s'"?]*)\?[^\s'"]*/g, '$1')), 300));
  const onMessage = (message: ConsoleMessage): unknown => message.type() === 'error' && note(message.text());
  const onError = (error: WebError): unknown => note(firstLine(error.error()));
  context.on('console', onMessage).on('weberror', onError);
  return () => context.off('console', onMessage).off('weberror', onError) && [...errors];
}

/** Undefined where the address is the video itself. `survey` was made by a viewer's means. */
export async function experienceOf(
  { viewing, playerStart, best }: Survey,
  wantsPictures: boolean,
): Promise<Omit<Experience, 'errors'> | undefined> {
  if (!viewing) return undefined;
  const element = await elementOf(viewing);
  const obstacle =
    (element && (await obstacleTo(element))) ??
    (element && playerStart !== 'none' ? undefined : 'does not start on a click');
  const canSeek = best.hasVideo && !best.live && best.kind !== 'capture';
  const moments = wantsPictures && canSeek ? momentsOf(best.durationSeconds ?? 0) : [];
  if (!element || obstacle) return { obstacle, pictures: [] };
  const pictures = await picturesAt(element, moments);
  const startsAlone = wantsPictures && best.hasVideo && playerStart !== 'click';
  return { pictures, canPause: startsAlone ? await within(PAUSE_MS, canPause(element).catch(throwIfBug)) : undefined };
}

export const asViewer = <Own extends ReconSettings>(settings: Own): Own => ({
  ...settings,
  hints: { ...settings.hints, isViewer: true },
});

/** Opens the page, and tries to watch its video. */
export async function tryToWatch(
  session: VideoSession,
  url: string,
  settings: ReconSettings,
  wantsPictures: boolean,
): Promise<Experience> {
  const errors = watchErrors(await session.context());
  try {
    const survey = await inspectIn(session, url, asViewer(settings));
    const { best, candidates, videos } = summarize(survey);
    const isShown = ({ video }: CandidateSummary): boolean => !videos[video - 1]?.reasons.includes('hidden');
    return {
      pictures: [],
      ...(await experienceOf(survey, wantsPictures)),
      best,
      shown: candidates.filter(isShown),
      errors: errors(),
    };
  } catch (error) {
    if (!(error instanceof ReeltakeError) || !/no-video|replay-miss|denied|unsupported|drm/.test(error.code))
      throw error;
    return { obstacle: 'shows no video', pictures: [], errors: errors() };
  }
}
