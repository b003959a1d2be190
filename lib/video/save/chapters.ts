import { withFile } from '../../base/bytes/byte-source';
import { throwIfBug } from '../../base/errors';
import { KIB } from '../../base/limits';
import type { Chapter } from '../../media/chapters';
import { chaptersIn } from '../../media/probe';
import { cuesOf, plainText } from '../../media/subtitles/cues';
import { decodeText } from '../../media/subtitles/text';
import { remoteSource } from '../../web/http/ranges/remote-source';
import type { OutputOptions } from '../options';
import { sourceOf } from '../sources/table';
import type { Draft, SaveJob } from './job';

/** On the time line of the whole video. */
export interface FoundChapters {
  chapters: Chapter[];
  /** The source file itself holds them. */
  areOwn: boolean;
}

/** As in yt-dlp, metadata includes chapters unless they are turned off. */
export const embedsChapters = ({ embedChapters, embedMetadata }: OutputOptions): boolean =>
  Boolean(embedChapters ?? embedMetadata);

async function pageChapters({ video, reader, warn }: SaveJob): Promise<Chapter[]> {
  const { chaptersRequest, statedChapters = [] } = video;
  if (!chaptersRequest) return statedChapters;
  const document = await reader.with({ retries: 1 }).document(chaptersRequest).catch(throwIfBug);
  const cues = cuesOf(decodeText(document?.body ?? Buffer.alloc(0)));
  if (!cues.length) warn("The page's track of chapters could not be read.");
  return cues.length ? cues.map((cue) => ({ start: cue.start, end: cue.end, title: plainText(cue) })) : statedChapters;
}

async function sourceChapters({ candidate, reader }: SaveJob, { file, part }: Draft): Promise<Chapter[]> {
  if (!sourceOf(candidate).isServersFile) return [];
  if (!part) return withFile(file, chaptersIn);
  // Only some ranges of the file were fetched.
  const first = await reader.slice(candidate.request, { start: 0, end: 4 * KIB });
  return chaptersIn(remoteSource(reader, candidate.request, first));
}

/** The page's chapters where any are asked for, or else the source file's. `draft` is not yet edited. */
export async function findChapters(job: SaveJob, draft: Draft): Promise<FoundChapters> {
  const { output } = job;
  const ofPage = embedsChapters(output) || output.writeInfoJson ? await pageChapters(job) : [];
  if (ofPage.length) return { chapters: ofPage, areOwn: false };
  return { chapters: (await sourceChapters(job, draft).catch(throwIfBug)) ?? [], areOwn: true };
}
