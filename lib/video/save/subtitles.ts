import { sniff } from '../../base/bytes/sniff';
import { throwIfBug } from '../../base/errors';
import { cutSubtitles } from '../../media/subtitles/cues';
import { webVttOfSrt } from '../../media/subtitles/srt';
import type { ChoiceOptions } from '../options';
import { subtitleFilter, wantedSubtitles } from '../plan/languages';
import type { Draft, SaveJob } from './job';

type Wants = (language: string) => boolean;

export function wantsSubtitles({ subtitles }: ChoiceOptions): Wants {
  return Array.isArray(subtitles) ? subtitleFilter(subtitles) : () => Boolean(subtitles);
}

export const embedsSubtitles = ({ embedSubtitles }: ChoiceOptions): Wants =>
  wantsSubtitles({ subtitles: embedSubtitles });

/** Beside the file or inside it. */
export function needsSubtitles(choice: ChoiceOptions): Wants {
  const [beside, inside] = [wantsSubtitles(choice), embedsSubtitles(choice)];
  return (language) => beside(language) || inside(language);
}

/** A forced track stands in for a language that has no other. */
export const subtitlesIn = (texts: Map<string, string>, wants: Wants): Map<string, string> =>
  new Map([...texts].filter(([language]) => wants(language) || wants(language.replace(/-forced$/, ''))));

/** The stream's subtitles and the page's, as WebVTT on the saved file's time line. */
export async function gatherSubtitles(job: SaveJob, { subtitles, part, existed }: Draft): Promise<Map<string, string>> {
  const { choice, video, reader } = job;
  const wants = existed ? wantsSubtitles(choice) : needsSubtitles(choice);
  const texts = new Map(subtitles);
  for (const { language, request } of wantedSubtitles(video.subtitles, wants)) {
    if (texts.has(language)) continue;
    const document = await reader.with({ retries: 1 }).document(request).catch(throwIfBug);
    const text = document && (sniff(document.body) === 'vtt' ? document.body.toString() : webVttOfSrt(document.body));
    if (text) texts.set(language, text);
    else job.warn(`The subtitles in "${language}" could not be read as WebVTT or SRT.`);
  }
  if (!texts.size && !existed && (choice.subtitles || choice.embedSubtitles))
    job.warn('No subtitles were found in the languages asked for.');
  // A page's own file is written as it is, unless it is cut or embedded.
  for (const [language, whole] of part?.removed.length || choice.embedSubtitles ? texts : []) {
    const text = part?.removed.length ? cutSubtitles(whole, part.removed) : whole;
    if (text.includes('-->')) texts.set(language, text);
    else if (texts.delete(language)) job.warn(`The subtitles in "${language}" hold no text for this file.`);
  }
  return texts;
}
