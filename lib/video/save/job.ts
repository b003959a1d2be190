import type { Chapter } from '../../media/chapters';
import type { MediaFacts } from '../../media/facts';
import type { Stretch } from '../../media/stretch';
import type { Reader } from '../../web/http/reader';
import type { LaneName } from '../../web/http/types';
import type { PlanMemory } from '../plan/types';
import type { VideoSession } from '../session';
import type { SaveSettings } from '../settings';
import type { Candidate, Kind, Survey } from '../survey/types';
import type { VideoEntry } from '../survey/videos';
import type { LiveLog, LogHeader } from '../takeover/live/log';
import type { TakeoverContext } from '../takeover/types';
import type { Workspace } from '../takeover/workspace';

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
export interface SaveJob extends Readonly<SaveSettings> {
  readonly session: VideoSession;
  readonly survey: Survey;
  readonly video: VideoEntry;
  readonly candidate: Candidate;
  /** Where the video was replaced on the server midway: the candidate that was first begun. */
  readonly restartOf?: Candidate;
  /** It outlasts a restart, so that a download whose mirrors differ starts again on the one that works. */
  readonly memory: PlanMemory;
  /** Another rendition is tried if this one cannot be saved. */
  readonly hasFallback: boolean;
  readonly reader: Reader;
  readonly work: Workspace;
  readonly takeover: Omit<TakeoverContext, 'content'>;
  readonly warnings: readonly string[];
  warn(message: string): void;
  /** A place for media that cannot be fetched again. It is that of an interrupted run, if `goesOn` accepts that one. */
  openLog(spec: Pick<LogHeader, 'kind' | 'details'>, goesOn?: (earlier: LiveLog) => Promise<boolean>): Promise<LiveLog>;
  /** Opens the page again, and finds the same rendition. */
  renew(): Promise<Candidate>;
  /** Opens the page again for a capture, and keeps it open for `use`. */
  revisit(use: (survey: Survey) => Promise<Draft>): Promise<Draft>;
}

/** A verified file that has no name yet, unless it `existed`. */
export interface Draft extends Pick<SavedVideo, 'file' | 'sample' | 'existed' | 'live'> {
  facts: Partial<MediaFacts>;
  /** That of its container. */
  extension: string;
  lane?: SavedVideo['lane'];
  /** WebVTT text by language. */
  subtitles?: Map<string, string>;
  /** On the file's own time line. */
  chapters?: Chapter[];
  /** Set once the file has been cut, and put in its container, as the options ask. */
  part?: VideoPart;
}

/** How a file stands to the whole video. */
export interface VideoPart extends Pick<SavedVideo, 'section' | 'removedAdSeconds' | 'gaps'> {
  /** The length of the whole, which is what its player is compared with. */
  wholeSeconds?: number;
  /** What the file's time line lacks of the video's. Subtitles are cut by it. */
  removed: Stretch[];
  /** What its name must say, beside its section. */
  marks?: ('no-ads' | 'gaps')[];
}
