import type { HeaderMap, MediaRequest, Span } from '../../web/http/types';
import type { Call } from '../../web/traffic/call';
import type { BodyFolder, StoredBody } from '../format/bodies';
import type { RecordingNotes } from '../format/notes';
import type { Recording } from '../format/read';
import type { UserSecret } from '../secrets/redactor';
import type { StatedCalls } from './history';
import type { Observations } from './variations';

/** A file of which a replay may cut any range. It is held as one or more runs of bytes. */
export interface RangedFile {
  request: MediaRequest;
  headers: HeaderMap;
  total?: number;
  runs: { span: Span; body: StoredBody }[];
}

/** The one way in which a feature, such as a download, adds to a recording. */
export interface Addition {
  files?: RangedFile[];
  /** Calls that `files` stand for, or that are of no use without them. */
  omits?(call: Call): boolean;
  /** Fields for `log._reeltake`. */
  notes?: object;
  /** The old picture is kept while `isUnchanged` holds for the old notes and the new, to keep diffs small. */
  screenshot?: { jpeg?: Buffer; isUnchanged(old: object, notes: object): boolean };
}

export interface Draft extends Pick<Addition, 'files' | 'screenshot'> {
  calls: Call[];
  bodies: BodyFolder;
  notes: RecordingNotes;
  secrets?: UserSecret[];
  /** What was typed into password fields. */
  passwords?: Iterable<string>;
  startedAtMs?: number;
  /** When the last call could have been answered, on the calls' own clock. */
  endMs: number;
  /** A test drove the pages. Off for a visit that only saves a video. */
  isApp: boolean;
  /** It is replayed without what its user gave to get in. */
  waivesAccess: boolean;
  observations: Observations;
  stated?: StatedCalls;
  /** A folder for its bodies that other recordings use too. Default: one of its own. */
  sharedBodies?: string;
  /** Sees the new recording before it is written, and resolves to whether it is to be. */
  review?(next: Recording): Promise<boolean>;
}
