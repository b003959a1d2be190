import type { SegmentFeed } from '../../media/remux/feed';
import type { Remuxed } from '../../media/remux/remux';
import type { Reader } from '../../web/http/reader';
import type { MediaRequest } from '../../web/http/types';
import type { ChoiceOptions } from '../options';
import type { Draft, SaveJob } from '../save/job';
import type { Candidate, Rendition } from '../survey/types';
import type { LiveLog } from '../takeover/live/log';

/** What a file holds, if it was made from the job's candidate with the job's options. */
export type Recogniser = (file: string) => Promise<Pick<Draft, 'facts' | 'part'> | undefined>;

/** Makes files of what an interrupted run left in a log. Throws NoFramesError if it holds nothing to show. */
export type Salvager = (
  log: LiveLog,
  target: {
    /** The name for the file, but for its extension. */
    path: string;
    scratch: string;
    /** Remuxes, verifies and names it. */
    remux(feed: SegmentFeed): Promise<Remuxed & { file: string }>;
  },
) => Promise<{ files: string[]; warnings: string[] }>;

/** One kind of source. Each has a folder of its own, and a row in `table.ts`. */
export interface Source {
  /** A player moves among its renditions by itself. */
  isAdaptive: boolean;
  /** The draft holds the server's own bytes, unless it is a part. */
  isServersFile: boolean;
  /** A draft's length was proved against the source's own time line. */
  provesLength: boolean;
  fetch(job: SaveJob): Promise<Draft>;
  /** Takes only the start. */
  sample(job: SaveJob): Promise<Draft>;
  /** It reads the server only once it is shown a file, and once for all files. Absent where nothing can tell. */
  recogniser?(job: SaveJob): Recogniser;
  /** Shows by a few small reads that it can still be fetched. */
  prove(candidate: Candidate, reader: Reader, mostSegments: number): Promise<void>;
  /** Whether a live one has stopped gaining media. Absent where nothing can tell. */
  hasStalled?(candidate: Candidate, reader: Reader): Promise<boolean>;
  /** What another program needs to play it, as `-g` prints them. */
  addresses(candidate: Candidate, choice: ChoiceOptions): string[];
  /** The requests that a download will begin with. */
  firstRequests?(rendition: Rendition, reader: Reader): Promise<MediaRequest[]>;
}
