import { statSync } from 'node:fs';
import { withFile } from '../../base/bytes/byte-source';
import { firstLine, ReeltakeError, throwIfBug } from '../../base/errors';
import type { Chapter } from '../../media/chapters';
import { placeChapters } from '../../media/chapters';
import type { MediaFacts } from '../../media/facts';
import { embedInMp4 } from '../../media/mp4/write/embed';
import type { OutputContainer } from '../../media/remux/containers';
import { type Edit, noSoundError } from '../../media/remux/edit';
import type { Extras, FileTags } from '../../media/remux/packets';
import { remuxFile } from '../../media/remux/remux-file';
import { joined } from '../../media/stretch';
import { readStamp, verifyFile } from '../../media/verify';
import { convertToPng } from '../../web/browser/decoders/image-converter';
import { resolveSection } from '../plan/section';
import { sourceOf } from '../sources/table';
import { isSameLength } from '../survey/agreement';
import { fileFingerprint } from '../takeover/identity/same-file';
import { checkSpace } from '../takeover/space';
import { embedsChapters, findChapters } from './chapters';
import { containersFor, heldSection, stampSuffix } from './edit-options';
import type { Draft, SaveJob } from './job';
import { fetchThumbnail } from './sidecars';
import { embedsSubtitles, gatherSubtitles, subtitlesIn } from './subtitles';

/** A work file, with what is known of it. */
type Held = Draft & { facts: MediaFacts };

/** The query may hold a token, and the file may be passed on, so only what names the video stays. */
function publicUrl(url: string): string {
  const { origin, pathname, searchParams } = new URL(url);
  const query = new URLSearchParams([...searchParams].filter(([name]) => name === 'v' || name === 'id'));
  return origin + pathname + (query.size ? `?${query}` : '');
}

const containerOf = ({ extension }: Held): string => extension.replace('m4a', 'mp4');

/** Makes a saved file into the one that the options ask for: cut, in its container, and with what goes inside it. */
class FileEditor {
  private readonly job: SaveJob;
  private readonly signal: AbortSignal;
  private readonly stamp: string | undefined;
  private steps = 0;

  constructor(job: SaveJob, signal: AbortSignal, stamp: string | undefined) {
    this.job = job;
    this.signal = signal;
    this.stamp = stamp;
  }

  /** For a source that could only be fetched whole. */
  async cut(held: Held): Promise<Held> {
    const { job } = this;
    const { extractAudio, downloadSections } = job.choice;
    const { hasVideo, hasAudio, durationSeconds: wholeSeconds } = held.facts;
    if (extractAudio && !hasAudio) throw noSoundError();
    const containers = containersFor(job);
    const isSoundOnly = extractAudio && hasVideo;
    const asked = downloadSections ? resolveSection(downloadSections, wholeSeconds) : undefined;
    if (!isSoundOnly && !asked && (!containers || containers.some((one) => one === containerOf(held)))) return held;
    const [edited, start] = await this.remux(held, { isSoundOnly, containers, section: asked });
    const seconds = edited.facts.durationSeconds ?? 0;
    const reachesEnd = (asked?.end ?? Infinity) === Infinity;
    if (reachesEnd && wholeSeconds && !isSameLength(start + seconds, wholeSeconds))
      job.warn(
        `The file ends at ${(start + seconds).toFixed(1)} s of the video, which lasts ${wholeSeconds.toFixed(1)} s.`,
      );
    const removed = joined([
      { start: 0, end: start },
      { start: asked?.end ?? Infinity, end: Infinity },
    ]);
    const section = asked && heldSection(job, asked, start, start + seconds);
    return { ...edited, part: { wholeSeconds, removed, ...(section && { section }) } };
  }

  /** `lacksChapters` is false where the file holds its chapters already, so that only a remux must write them. */
  async embed(held: Held, chapters: Chapter[] | undefined, lacksChapters: boolean): Promise<Held> {
    const { job, stamp } = this;
    const { choice, output, survey } = job;
    const { playlist } = output;
    const { title } = job.video;
    const extras: Extras = {
      stamp,
      chapters,
      subtitles: subtitlesIn(held.subtitles ?? new Map(), embedsSubtitles(choice)),
      cover: output.embedThumbnail ? await this.cover() : undefined,
      metadata: output.embedMetadata
        ? { title, url: publicUrl(survey.url), album: playlist?.title, track: playlist?.index }
        : undefined,
    };
    if (!extras.subtitles.size && !extras.cover && !extras.metadata && !(chapters && lacksChapters)) return held;
    if (held.facts.container === 'webm') {
      const container: OutputContainer = held.extension === 'webm' && !extras.cover ? 'webm' : 'mkv';
      return (await this.remux(held, { containers: [container] }, extras))[0];
    }
    const isPlainMp4 = held.facts.container === 'mp4' && !held.facts.fragmented;
    const [plain] = isPlainMp4 ? [held] : await this.remux(held, { containers: ['mp4', 'mkv'] }, extras);
    if (plain.facts.container !== 'mp4') return plain;
    const file = this.nextFile(plain);
    await embedInMp4(plain.file, file, extras, plain.facts.durationSeconds ?? Infinity);
    return {
      ...plain,
      file,
      facts: await verifyFile(file, { video: plain.facts.hasVideo, audio: plain.facts.hasAudio }),
    };
  }

  /** Containers take JPEG and PNG. A thumbnail that cannot be had is a warning: the video itself is safe. */
  private async cover(): Promise<Extras['cover']> {
    const { job } = this;
    try {
      const [extension, bytes] = await fetchThumbnail(job);
      if (/jpg|png/.test(extension)) return { type: /png/.test(extension) ? 'png' : 'jpeg', bytes };
      const png = await convertToPng(await job.session.context(), bytes);
      if (!png) throw new ReeltakeError('unsupported', `a ${extension} image cannot be turned into a PNG`);
      return { type: 'png', bytes: png };
    } catch (error) {
      throwIfBug(error);
      return void job.warn(`No thumbnail was embedded: ${firstLine(error)}`);
    }
  }

  private nextFile({ file }: Held): string {
    const { work } = this.job;
    checkSpace(work.folder, statSync(file).size);
    return work.scratchFile(`edited-${++this.steps}`);
  }

  /** Gives the new file, and the time of the old one at which it starts. */
  private async remux(held: Held, edit: Edit, extras?: Extras): Promise<[Held, number]> {
    const { job } = this;
    const { facts } = held;
    const isRemuxed = !sourceOf(job.candidate).isServersFile || Boolean(held.part);
    const stored = {
      path: held.file,
      facts,
      isRemuxed,
      keepsAllSounds: job.choice.audioMultistreams,
      audioLanguage: isRemuxed ? undefined : job.choice.audioLanguage,
    };
    const tags: FileTags = { title: job.video.title, comment: this.stamp, extras };
    const file = this.nextFile(held);
    // Even the whole is cut, since a file may open with frames that only its edit list hides.
    const { section = { start: 0, end: Infinity } } = edit;
    const { extension, cut, warnings } = await remuxFile(stored, file, tags, { ...edit, section }, this.signal);
    for (const warning of warnings) job.warn(warning);
    const start = cut?.start ?? 0;
    if (!edit.section && start < -0.05)
      job.warn(
        `Only an MP4 can hide frames, so the file starts with ${(-start).toFixed(2)} s that its source does not show.`,
      );
    const hasSound = facts.hasAudio && (cut?.reach?.get('audio')?.end ?? Infinity) > section.start;
    const expected = { video: facts.hasVideo && !edit.isSoundOnly, audio: hasSound || edit.isSoundOnly };
    return [{ ...held, file, extension, facts: await verifyFile(file, expected) }, start];
  }
}

async function stampOf(job: SaveJob, { file, part }: Draft): Promise<string | undefined> {
  const isServersFile = sourceOf(job.candidate).isServersFile && !part;
  const stamp = isServersFile ? await withFile(file, fileFingerprint) : await readStamp(file);
  return stamp?.startsWith('reeltake-') ? stamp.split(' ', 3).join(' ') + stampSuffix(job) : undefined;
}

/** Makes a draft into the file that the options ask for, and gathers its subtitles. */
export async function editDraft(job: SaveJob, draft: Draft): Promise<Draft> {
  const { output } = job;
  const isEdited = !draft.existed && stampSuffix(job);
  const found = isEdited || output.writeInfoJson ? await findChapters(job, draft) : { chapters: [], areOwn: true };
  const chaptersOf = ({ part, facts }: Draft): Chapter[] =>
    placeChapters(found.chapters, part?.removed ?? [], facts.durationSeconds);
  if (!isEdited) return { ...draft, chapters: chaptersOf(draft), subtitles: await gatherSubtitles(job, draft) };
  // Ctrl-C has ended a live recording, and must not also end this.
  const signal = draft.live ? new AbortController().signal : job.session.signal;
  const editor = new FileEditor(job, signal, await stampOf(job, draft));
  let held: Held = { ...draft, facts: await verifyFile(draft.file) };
  try {
    // A stream was cut while it was remuxed, so that only the segments of its part were fetched.
    if (!held.part) held = await editor.cut(held);
    held.subtitles = await gatherSubtitles(job, held);
    const chapters = chaptersOf(held);
    held.chapters = chapters;
    if (output.embedChapters && !chapters.length) job.warn('No chapters were found.');
    // A remux must not cost a file its own chapters.
    const isWanted = chapters.length && (embedsChapters(output) || (found.areOwn && output.embedChapters !== false));
    const isUntouched = held.file === draft.file && !draft.part;
    held = await editor.embed(held, isWanted ? chapters : undefined, !(found.areOwn && isUntouched));
  } catch (error) {
    // A live stream cannot be fetched again.
    if (!draft.live) throw error;
    job.warn(`The recording is saved as it came. ${firstLine(error)}`);
  }
  return held;
}
