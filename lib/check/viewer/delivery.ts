import type { ElementHandle } from '@playwright/test';
import { within } from '../../base/clock';
import { throwIfBug } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import type { SurveySummary } from '../../video/survey/summary';
import type { Survey } from '../../video/survey/types';
import type { Reader } from '../../web/http/reader';
import type { Call } from '../../web/traffic/call';
import type { Change } from '../compare';

const PACE = { aheadSeconds: 4, watchedMs: 8000, leastShare: 0.7 };

/** Sent to the page as text. It ends as soon as the player has a few seconds in hand. */
async function playedShare(video: HTMLMediaElement, { aheadSeconds, watchedMs }: typeof PACE): Promise<number> {
  const [startedAt, from, source] = [performance.now(), video.currentTime, video.currentSrc];
  const reach = (): number =>
    Math.max(
      0,
      ...Array.from({ length: video.buffered.length }, (_, index) =>
        video.buffered.start(index) <= video.currentTime + 0.3 ? video.buffered.end(index) : 0,
      ),
    );
  const had = reach();
  for (
    video.muted = true;
    performance.now() - startedAt < watchedMs;
    await new Promise((resolve) => setTimeout(resolve, 50))
  ) {
    if (
      reach() >= Math.min(video.currentTime + aheadSeconds, video.duration - 0.3) ||
      video.currentSrc !== source ||
      video.error
    )
      return 1;
    if (video.paused) video.play().catch(() => {});
  }
  return (Math.max(video.currentTime - from, reach() - had) * 1000) / watchedMs;
}

/** Whether the video arrives more slowly than it plays. */
export async function lagsBehind(player: ElementHandle<HTMLMediaElement>): Promise<boolean> {
  return (
    ((await within(2 * PACE.watchedMs, player.evaluate(playedShare, PACE).catch(throwIfBug))) ?? 1) < PACE.leastShare
  );
}

/** The page's own subtitle files that a viewer cannot read. */
export async function deadSubtitles({ videos: [video] }: Survey, reader: Reader): Promise<Change[]> {
  const faults = await Promise.all(
    (video?.subtitles ?? []).map(async ({ language, request }) => {
      const fault = await reader.document(request).then(
        ({ body }) => (/-->|<p\b/.test(body.toString()) ? undefined : 'holds no cue'),
        (error) => throwIfBug(error) ?? (error.status < 500 ? `answers ${error.status}` : undefined),
      );
      return fault ? [{ language, text: `${displayUrl(request.url)} ${fault}` }] : [];
    }),
  );
  const dead = faults.flat();
  const message = `the subtitles in ${dead.map(({ language }) => language).join(', ')} cannot be shown`;
  const advice = 'Upload the files again, or take the tracks off the page.';
  return dead.length
    ? [
        {
          kind: 'subtitles',
          severity: 'breaking',
          message,
          before: 'offered by the player',
          after: dead.map(({ text }) => text).join('; '),
          advice,
        },
      ]
    : [];
}

/** The poster, and the page's other videos, that the server now refuses. `failures` are those new since the recording. */
export function lostFiles(before: SurveySummary, survey: Survey, failures: Call[]): Change[] {
  const advice = 'Upload it again, or take it off the page.';
  const refusalOf = (url = ''): string | undefined => {
    const call = failures.find((one) => (one.status ?? 500) < 500 && displayUrl(one.url) === displayUrl(url));
    return call && `${displayUrl(url)} answers ${call.status}`;
  };
  const poster = refusalOf(survey.videos[0]?.thumbnail);
  const others = before.videos
    .slice(1)
    .filter(({ role, isContent }) => (role ? role === 'own' || role === 'view' : isContent))
    .flatMap(({ number, caption }): Change | [] => {
      const after = refusalOf(before.candidates.find(({ video, problem }) => video === number && !problem)?.url);
      return after
        ? {
            kind: 'no-video',
            severity: 'breaking',
            message: `video ${number} of the page is gone`,
            before: caption ?? 'it could be played',
            after,
            advice,
          }
        : [];
    });
  return [
    ...others,
    ...(poster
      ? [
          {
            kind: 'player',
            severity: 'notice',
            message: 'the poster is gone',
            before: 'a poster',
            after: poster,
            advice,
          } as const,
        ]
      : []),
  ];
}
