import { sourceOf } from '../sources/table';
import { partKey } from './edit-options';
import type { Draft, SaveJob } from './job';
import { extensionOf } from './names/naming';
import { savedPath } from './names/paths';
import { filesNamed } from './names/publish';

/** The file that an earlier run saved of this candidate with these options, if it still agrees with the server. */
export async function findSaved(job: SaveJob): Promise<Draft | undefined> {
  const { candidate, choice, output } = job;
  // Subtitles beside a part are cut by what only making it shows.
  const needsMaking = choice.subtitles && partKey(choice);
  const recognise = sourceOf(candidate).recogniser?.(job);
  if (!recognise || output.refetch || candidate.live || choice.sample || needsMaking) return undefined;
  const parts = choice.removeAds ? [{ marks: ['no-ads' as const] }, undefined] : [undefined];
  const { formerTitle } = job.survey;
  const surveys = [job.survey, ...(formerTitle ? [{ ...job.survey, title: formerTitle }] : [])];
  const asked = new Set<string>();
  for (const extension of [extensionOf(candidate), 'mp4', 'm4a', 'webm', 'mkv']) {
    const paths = surveys.flatMap((survey) => parts.map((part) => savedPath({ ...job, survey }, { extension, part })));
    for (const file of paths.flatMap((path) => [...filesNamed(path)])) {
      const held = !asked.has(file) && (await recognise(file));
      if (held) return { ...held, file, extension, existed: true };
      asked.add(file);
    }
  }
  return undefined;
}
