import { sniff } from '../../base/bytes/sniff';
import { throwIfBug } from '../../base/errors';
import { cutSubtitles } from '../../media/subtitles/cues';
import type { ChoiceOptions } from '../options';
import { wantedSubtitles } from '../plan/languages';
import { videoOf } from '../survey/videos';
import type { Outcome, SaveJob } from './job';
import { wantsSubtitles } from './sidecars';

type Wants = (language: string) => boolean;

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
export async function gatherSubtitles(job: SaveJob, { subtitles, part }: Outcome): Promise<Map<string, string>> {
  const { choice, survey, candidate, reader } = job;
  const texts = new Map(subtitles);
  for (const { language, request } of wantedSubtitles(videoOf(survey, candidate).subtitles, needsSubtitles(choice))) {
    if (texts.has(language)) continue;
    const document = await reader.with({ retries: 1 }).document(request).catch(throwIfBug);
    if (document && sniff(document.body) === 'vtt') texts.set(language, document.body.toString());
    else job.warn(`The subtitles in "${language}" could not be read as WebVTT.`);
  }
  if (!texts.size && (choice.subtitles || choice.embedSubtitles))
    job.warn('No subtitles were found in the languages asked for.');
  for (const [language, whole] of texts) {
    const text = part?.removed.length ? cutSubtitles(whole, part.removed) : whole;
    if (text.includes('-->')) texts.set(language, text);
    else if (texts.delete(language)) job.warn(`The subtitles in "${language}" hold no text for this file.`);
  }
  return texts;
}

/** What `writeSidecars` is given once the subtitles are gathered, so that it writes those and fetches no others. */
export function withGatheredSubtitles(job: SaveJob, outcome: Outcome): [SaveJob, Outcome] {
  const subtitles = subtitlesIn(outcome.subtitles ?? new Map(), wantsSubtitles(job.choice));
  return [
    { ...job, choice: { ...job.choice, subtitles: false } },
    { ...outcome, subtitles },
  ];
}
