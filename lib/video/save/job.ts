import type { MediaFacts } from '../../media/facts';
import type { Stretch } from '../../media/stretch';
import type { Reader } from '../../web/http/reader';
import type { LaneName } from '../../web/http/types';
import type { Session } from '../../web/session/session';
import type { ChoiceOptions, OutputOptions } from '../options';
import type { TransferSettings } from '../settings';
import type { Candidate, Kind, Survey } from '../survey/types';
import type { TakeoverContext } from '../takeover/types';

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
  hasAudio?: boolean;
  lane: LaneName | 'player';
  /** The file holds only the start of the video. */
  sample?: true;
  /** It was on disk already, and still agrees with the server. */
  existed?: true;
  live?: true;
  /** The stretch of the video that the file holds, in seconds. */
  section?: Stretch;
  /** How much of marked ad breaks was left out. */
  removedAdSeconds?: number;
  /** Where segments were lost on the server, in the video's seconds. */
  gaps?: Stretch[];
  /** Subtitles, thumbnail and info JSON. */
  sidecars?: string[];
  warnings?: string[];
}

/** One try at saving one candidate. */
export interface SaveJob {
  session: Session;
  survey: Survey;
  candidate: Candidate;
  /** The candidate of the first try, before any restart. */
  firstCandidate: Candidate;
  choice: ChoiceOptions;
  output: OutputOptions;
  transfer: TransferSettings;
  reader: Reader;
  takeover: Omit<TakeoverContext, 'content'>;
  /** What the file's name says of it, as a part of the video. */
  marks: Set<string>;
  /** The name for a file with this extension and these facts. */
  pathFor(extension: string, facts?: Partial<MediaFacts>): string;
  /** Gives a verified work file its name, or the next free one. */
  publish(workFile: string, path: string): Promise<string>;
  /** Opens the page again, and finds the same rendition. */
  renew(): Promise<Candidate>;
  warn(message: string): void;
  readonly warnings: readonly string[];
  /** Another rendition is tried if this one cannot be saved. */
  hasFallback: boolean;
}

export interface Outcome extends Pick<SavedVideo, 'file' | 'sample' | 'existed' | 'live'> {
  facts: Partial<MediaFacts>;
  /** The name that `file` is to get, if it is still a work file. It gets it once it has been compared with its player. */
  name?: string;
  /** That of its container, which a template may leave out of `name`. */
  extension?: string;
  lane?: SavedVideo['lane'];
  /** WebVTT text by language. */
  subtitles?: Map<string, string>;
  /** Set once the file has been cut, and put in its container, as the options ask. */
  part?: VideoPart;
}

/** How a file stands to the whole video. */
export interface VideoPart extends Pick<SavedVideo, 'section' | 'removedAdSeconds' | 'gaps'> {
  /** The length of the whole, which is what its player is compared with. */
  wholeSeconds?: number;
  /** What the file's time line lacks of the video's. Subtitles are cut by it. */
  removed: Stretch[];
}

/** What can be done with one type of source. */
export interface Saver {
  save(job: SaveJob): Promise<Outcome>;
  /** Takes only the start, under a name that says so. */
  sample(job: SaveJob): Promise<Outcome>;
  /** Shows by a few small reads that it can still be fetched. */
  prove(candidate: Candidate, reader: Reader, mostSegments: number): Promise<void>;
}
