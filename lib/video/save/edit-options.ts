import { ReeltakeError } from '../../base/errors';
import { holds, misfitError, type OutputContainer, parseContainers } from '../../media/remux/containers';
import { noSoundError } from '../../media/remux/edit';
import type { Stretch } from '../../media/stretch';
import { readStamp } from '../../media/verify';
import type { ChoiceOptions } from '../options';
import { resolveSection, sectionMark } from '../plan/section';
import type { SaveSettings } from '../settings';
import type { Candidate } from '../survey/types';
import { digestOf } from '../takeover/identity/fingerprint';
import type { SaveJob } from './job';

type Wishes = Pick<SaveSettings, 'choice' | 'output'>;

const VIDEO_CODECS: Record<string, string> = { 'H.264': 'avc', HEVC: 'hevc', AV1: 'av1', VP9: 'vp9', VP8: 'vp8' };
/** A cut falls between two frames. */
const CUT_SLACK_SECONDS = 0.3;

/** Tells a part of a video from the whole and from other parts, in work files and archives. Empty for the whole. */
export function partKey({ extractAudio, downloadSections, removeAds }: ChoiceOptions): string {
  const marks = [downloadSections && sectionMark(downloadSections), removeAds && 'no-ads', extractAudio && 'audio'];
  return marks.filter(Boolean).join('.');
}

export const embedsAnything = ({ choice, output }: Wishes): boolean =>
  Boolean(choice.embedSubtitles || output.embedMetadata || output.embedThumbnail || output.embedChapters);

/** The containers that the options allow, best first. WebM has no place for a thumbnail. */
export function containersFor({ output }: Wishes): OutputContainer[] | undefined {
  const wanted = output.mergeOutputFormat === undefined ? undefined : parseContainers(output.mergeOutputFormat);
  return output.embedThumbnail ? wanted?.filter((one) => one !== 'webm') : wanted;
}

/** Follows the fingerprint in a file's tags, so that a file made with other options is not taken for this one. */
export function stampSuffix(wishes: Wishes): string {
  const { choice, output } = wishes;
  const edits = [
    partKey(choice),
    choice.embedSubtitles,
    output.embedMetadata,
    output.embedThumbnail,
    output.mergeOutputFormat,
    // Stored stamps were made without these.
    ...(output.embedChapters ? ['chapters'] : []),
    ...(output.embedChapters === false && output.embedMetadata ? ['no chapters'] : []),
  ];
  return edits.some(Boolean) ? ` ${digestOf(JSON.stringify(edits.map((one) => one || false))).slice(0, 8)}` : '';
}

/** The fingerprint in a file's tags, if the file was made with these options. */
export async function fingerprintIn(file: string, wishes: Wishes): Promise<string | undefined> {
  const [, fingerprint, suffix] = /^(reeltake-\S+ \S+ \S+)(.*)$/.exec((await readStamp(file)) ?? '') ?? [];
  return suffix === stampSuffix(wishes) ? fingerprint : undefined;
}

export function liveEditError(flag: string): ReeltakeError {
  const advice = flag === '--download-sections' ? 'Use --duration to record a stretch of it' : 'Leave it out';
  return new ReeltakeError('bad-input', `${flag} does not work on a live stream. ${advice}.`);
}

/** Refuses what the survey already shows cannot be done, before anything is fetched. */
export function checkEditsFit(wishes: Wishes, candidate: Candidate, isFile: boolean): void {
  const { sample, extractAudio, downloadSections } = wishes.choice;
  const { live, hasAudio, durationSeconds, codec = '' } = candidate;
  if (sample && stampSuffix(wishes))
    throw new ReeltakeError(
      'bad-input',
      'A sample holds only the first bytes of a video, so it cannot be cut, converted or tagged. Record with --media full.',
    );
  if (downloadSections && live) throw liveEditError('--download-sections');
  if (downloadSections && isFile) resolveSection(downloadSections, durationSeconds);
  if (extractAudio && hasAudio === false && isFile) throw noSoundError();
  const [containers, known] = [containersFor(wishes), VIDEO_CODECS[codec]];
  if (!extractAudio && known && containers?.every((one) => !holds(one, known))) throw misfitError(containers, [codec]);
}

/** The stretch that a file holds. Warns where that is not the one asked for. */
export function heldSection(job: SaveJob, asked: Stretch, start: number, end: number): Stretch {
  const at = (seconds: number): number => Math.round(seconds * 1000) / 1000;
  if (end > asked.end + CUT_SLACK_SECONDS) throw new RangeError(`A section to ${asked.end} s was cut at ${end} s`);
  if (start < asked.start - 0.05)
    job.warn(
      `Only an MP4 can start between key frames, so the file starts at ${start.toFixed(2)} s, ${(asked.start - start).toFixed(2)} s early.`,
    );
  if (asked.end < Infinity && end < asked.end - CUT_SLACK_SECONDS)
    job.warn(
      `The file ends at ${end.toFixed(1)} s of the video, which has no frames from there to ${asked.end.toFixed(1)} s.`,
    );
  return { start: at(start), end: at(Math.min(end, asked.end)) };
}
