import { sectionMark } from '../../plan/section';
import type { SaveSettings } from '../../settings';
import { withoutMeasurements } from '../../survey/renditions';
import type { Candidate, Survey } from '../../survey/types';
import { digestOf } from '../../takeover/identity/fingerprint';
import { partKey } from '../edit-options';
import type { Draft, SaveJob, VideoPart } from '../job';
import { extensionOf, namesOtherContainer, pathOf } from './naming';
import { publish } from './publish';

type Named = Pick<Draft, 'extension' | 'sample'> & { facts?: Draft['facts']; part?: Pick<VideoPart, 'marks'> };

/** Work files are named by adding to this path. It leaves out what may differ from one run to the next. */
export function workPathOf(survey: Survey, candidate: Candidate, { choice, output }: SaveSettings): string {
  const stated = withoutMeasurements(candidate);
  const mark = choice.sample ? 'sample.' : partKey(choice) && `${digestOf(partKey(choice)).slice(0, 6)}.`;
  return pathOf(survey, stated, output, mark + extensionOf(stated));
}

/** A part's name says what it is, unless the template is one fixed name that the user chose for it. */
export function savedPath({ survey, candidate, choice, output }: SaveJob, draft: Named): string {
  const { extension, facts, part, sample } = draft;
  const isFixed = output.template !== undefined && !/%\((?!ext\))/.test(output.template);
  const marks = [
    choice.downloadSections && sectionMark(choice.downloadSections),
    ...(part?.marks ?? []),
    choice.extractAudio && /^(webm|mkv)$/.test(extension) && 'audio',
  ];
  const marked = [...(isFixed ? [] : marks), sample && 'sample', extension].filter(Boolean).join('.');
  const soundFacts = choice.extractAudio ? { durationSeconds: candidate.durationSeconds } : undefined;
  const path = pathOf(survey, candidate, output, marked, facts ?? soundFacts);
  // As in yt-dlp, a converted file gets its true extension after any other that -o gives it.
  const isConverted = choice.extractAudio || output.mergeOutputFormat;
  return isConverted && namesOtherContainer(path, extension) ? `${path}.${extension}` : path;
}

/** Gives a verified work file its name, or the next free one. */
export async function publishFor({ session }: SaveJob, file: string, path: string): Promise<string> {
  await session.gate;
  return publish(file, path);
}
