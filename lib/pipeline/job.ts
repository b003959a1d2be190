import type { Reader } from '../http/reader';
import type { LaneName } from '../http/types';
import type { MediaFacts } from '../media/facts';
import type { Candidate, Kind, Survey } from '../survey/types';
import type { TakeoverContext } from '../takeover/types';
import type { SaveOptions } from './options';
import type { Session } from './session';

/** A file on disk, whole and verified unless `sample` says otherwise. These are the fields of the CLI's JSON line. */
export interface SavedVideo {
  ok: true;
  url: string;
  title: string;
  /** An absolute path. */
  file: string;
  bytes: number;
  kind: Kind;
  width?: number;
  height?: number;
  durationSeconds?: number;
  lane: LaneName;
  /** The file holds only the start of the video. */
  sample?: true;
  /** It was on disk already, and still agrees with the server. */
  existed?: true;
  live?: true;
  /** Subtitles, thumbnail and info JSON. */
  sidecars?: string[];
  warnings?: string[];
}

/** One try at saving one candidate. */
export interface SaveJob {
  session: Session;
  survey: Survey;
  candidate: Candidate;
  /** What the first try asked for, which is also what a replay will ask for. */
  firstCandidate: Candidate;
  options: SaveOptions;
  reader: Reader;
  takeover: Omit<TakeoverContext, 'content'>;
  /** The name for a file with this extension and these facts. */
  pathFor(extension: string, facts?: Partial<MediaFacts>): string;
  /** Opens the page again, and finds the same rendition. */
  renew(): Promise<Candidate>;
  warn(message: string): void;
}

export interface Outcome extends Pick<SavedVideo, 'file' | 'sample' | 'existed' | 'live'> {
  facts: Partial<MediaFacts>;
  lane?: LaneName;
  /** WebVTT text by language. */
  subtitles?: Map<string, string>;
}
