import { statSync } from 'node:fs';
import type { MatcherReturnType } from '@playwright/test';
import { playbackProblem } from '../media/playable';

/** For the result of a download, or the path of a file. */
export async function toBePlayable(
  video: string | { file: string; bytes?: number; sample?: boolean },
): Promise<MatcherReturnType> {
  const { file, bytes, sample } = typeof video === 'string' ? { file: video, bytes: undefined, sample: false } : video;
  const size = statSync(file, { throwIfNoEntry: false })?.size;
  let problem = sample ? 'is a sample, not the video' : await playbackProblem(file);
  if (bytes !== undefined && size !== bytes) problem ??= `has ${size} bytes, not the ${bytes} that were saved`;
  return { pass: !problem, message: () => `The file ${file} ${problem ?? 'is playable, and was expected not to be'}.` };
}
