import { type ByteSource, withFile } from '../../base/bytes/byte-source';
import { counted } from '../../base/text/units';
import type { MediaFacts } from '../facts';
import { byLibrary, openInput } from '../mediabunny';
import { editsOf, tracksIn } from '../mp4/frames';
import type { Edit } from './edit';
import type { FeedSegment, FeedTrack, SegmentFeed } from './feed';
import { CannotRemuxError, type FileTags } from './packets';
import { type Remuxed, remux } from './remux';

/** Before this, a file's own lead-in cannot start. */
const EARLIEST_SECONDS = -3600;

export interface StoredFile {
  path: string;
  facts: MediaFacts;
  /** The sound to keep, where it has several. */
  audioLanguage?: string;
  keepsAllSounds?: boolean;
  /** It is our own remux, whose edit list only skips frames that last a tick. */
  isRemuxed?: boolean;
}

async function describe(source: ByteSource): Promise<{ start: number; languages: string[]; kinds: string[] }> {
  const input = openInput(source);
  try {
    return await byLibrary(async () => ({
      start: Math.max(0, await input.getFirstTimestamp()),
      languages: await Promise.all((await input.getAudioTracks()).map((track) => track.getLanguageCode())),
      kinds: (await input.getTracks()).map(({ type }) => type),
    }));
  } finally {
    input.dispose();
  }
}

/** A warning if a file with these tracks loses any in a remux, which keeps one picture and one sound. */
export function leftOutWarnings(kinds: string[], isSoundOnly = false, sounds = 1): string[] {
  const extra = (kind: string, kept: number): number => Math.max(0, kinds.filter((one) => one === kind).length - kept);
  const count = extra('audio', sounds) + (isSoundOnly ? 0 : extra('video', 1) + extra('subtitle', 0));
  return count
    ? [`Only one picture and one sound are copied, so the file lacks ${counted(count, 'other track')} of the source.`]
    : [];
}

export async function mp4TrackKinds(source: ByteSource): Promise<string[]> {
  return (await tracksIn(source)).map(
    ({ kind, handler }) => kind ?? (/sbtl|subt/.test(handler) ? 'subtitle' : handler),
  );
}

/** Copies the frames of a file on disk into another, with an edit. The edit's times count from the file's start. */
export function remuxFile(
  file: StoredFile,
  path: string,
  tags: FileTags,
  edit: Edit,
  signal: AbortSignal,
): Promise<Remuxed> {
  return withFile(file.path, async (source) => {
    const { container, durationSeconds = 0 } = file.facts;
    const isMp4 = container === 'mp4';
    for (const { trak, kind } of isMp4 && !file.isRemuxed ? await tracksIn(source) : [])
      if (kind && (await editsOf(source, trak)).mediaTimes.length > 1)
        throw new CannotRemuxError('its edit list joins several stretches');
    const { start, languages, kinds } = await describe(source);
    // An MP4's edit list may end before its frames do.
    const endSeconds = isMp4 && durationSeconds && !file.facts.fragmented ? durationSeconds + 0.005 : Infinity;
    const segment: FeedSegment = {
      ...{
        id: 'file',
        request: { url: path },
        index: 0,
        discontinuity: 0,
      },
      ...{ startSeconds: 0, durationSeconds },
      period: {
        startSeconds: EARLIEST_SECONDS,
        endSeconds,
        offsetSeconds: EARLIEST_SECONDS + (endSeconds < Infinity ? 0 : start),
      },
    };
    const innerAudio = file.audioLanguage ? { language: file.audioLanguage, index: 0 } : undefined;
    const track: FeedTrack = { role: 'main', segments: [segment], slackSeconds: 0, isExact: true, innerAudio };
    const extras = languages
      .map(
        (language, index): FeedTrack => ({ ...track, role: 'audio', isExtra: true, language, innerAudio: { index } }),
      )
      .slice(1, file.keepsAllSounds && !innerAudio ? undefined : 1);
    const feed: SegmentFeed = {
      tracks: [track, ...extras],
      skipped: [],
      async *segmentsOf() {
        yield { segment, source, format: container };
      },
    };
    const remuxed = await remux(
      feed,
      path,
      { language: innerAudio ? undefined : languages[0], isSilent: !file.facts.hasAudio, ...tags },
      signal,
      { edit },
    );
    const leftOut = leftOutWarnings(isMp4 ? await mp4TrackKinds(source) : kinds, edit.isSoundOnly, 1 + extras.length);
    return { ...remuxed, warnings: [...remuxed.warnings, ...leftOut] };
  });
}
