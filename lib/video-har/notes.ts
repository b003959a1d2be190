import { isRecord } from '../base/text/json';
import type { RecordingNotes } from '../har/format/notes';
import { damagedNotesError, isTextList, type Recording, readRecording } from '../har/format/read';
import type { SurveySummary } from '../video/survey/summary';
import type { Candidate } from '../video/survey/types';
import { stablePath } from '../video/survey/videos';

export type MediaMode = 'full' | 'sample';

/** What a download adds to `log._reeltake`. */
export interface DownloadNotes {
  media: MediaMode;
  /** What the CLI was run with, so that `replay` and `check` need only the file. */
  run?: { url: string; options: Record<string, unknown> };
  surveys: SurveySummary[];
  /** How long the slowest survey took, rounded up. */
  reconSeconds: number;
  /** The times at which live DASH manifests were read. */
  clock?: number[];
  /** For each live stream, in the order begun, how many segments of each track were taken, or for a capture how many milliseconds. */
  liveSegments?: number[][];
  /** Renditions that gave way to the next best, by `renditionName`, each with the reason. Only some of their bytes are stored. */
  abandoned?: [rendition: string, problem: string][];
}

export interface DownloadRecording extends Recording {
  notes?: RecordingNotes & DownloadNotes;
}

/** The same in a recording and its replay, where the tokens differ. */
export const renditionName = ({ id, url }: Candidate): string => `${id} ${stablePath(url)}`;

function isSound(notes: Partial<Record<keyof DownloadNotes, unknown>>): boolean {
  const isSurvey = (survey: unknown): boolean =>
    isRecord(survey) &&
    typeof survey.title === 'string' &&
    isRecord(survey.best) &&
    Array.isArray(survey.candidates) &&
    Array.isArray(survey.apis);
  const isCounts = (counts: unknown): boolean => Array.isArray(counts) && counts.every(Number.isInteger);
  const isLiveList = (list: unknown = []): boolean => Array.isArray(list) && list.every(isCounts);
  const isPairList = (list: unknown = []): boolean => Array.isArray(list) && list.every(isTextList);
  return (
    ['number', 'undefined'].includes(typeof notes.reconSeconds) &&
    isLiveList(notes.liveSegments) &&
    isPairList(notes.abandoned) &&
    Array.isArray(notes.surveys) &&
    notes.surveys.every(isSurvey)
  );
}

/** As `readRecording`, with the download's notes checked, and its start as the recording's. */
export function readDownloadRecording(path: string): DownloadRecording {
  const recording = readRecording(path) as DownloadRecording;
  const { notes } = recording;
  if (notes && !isSound(notes)) throw damagedNotesError(path);
  return { ...recording, url: notes?.run?.url ?? notes?.surveys[0]?.url ?? recording.url };
}
