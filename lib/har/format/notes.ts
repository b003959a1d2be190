import type { SurveySummary } from '../../video/survey/summary';
import type { Candidate } from '../../video/survey/types';
import { stablePath } from '../../video/survey/videos';
import type { MediaRequest } from '../../web/http/types';

export const RECORDING_VERSION = 2;

export type MediaMode = 'full' | 'sample';

/** `log._reeltake` */
export interface RecordingNotes {
  version: number;
  recordedAt: string;
  media: MediaMode;
  /** That of the test, so that the recording replays under another. */
  baseURL?: string;
  /** Of each JWT that expires, in base64url, so that a late replay can renew it. */
  jwtClaims?: string[];
  /** What the CLI was run with, so that `replay` and `check` need only the file. */
  run?: { url: string; options: Record<string, unknown> };
  surveys: SurveySummary[];
  /** How long the slowest survey took, rounded up. */
  reconSeconds: number;
  /** A picture of the first surveyed page, by path. */
  screenshot?: string;
  /** The times at which live DASH manifests were read. */
  clock?: number[];
  /** For each live stream, in the order begun, how many segments of each track were taken, or for a capture how many milliseconds. */
  liveSegments?: number[][];
  /** Renditions that gave way to the next best, by `renditionName`, each with the reason. Only some of their bytes are stored. */
  abandoned?: [rendition: string, problem: string][];
}

/** `entry._reeltake` */
export interface EntryNotes {
  /** Asked for by a lane, not by the page. Each has its own place in a run of responses. */
  lane?: true;
  /** Any range may be cut from it. */
  media?: true;
  rangeQuery?: MediaRequest['rangeQuery'];
  /** The response had a body that could not be kept. */
  absent?: true;
  /** The body had not ended, so it is left open after its last byte. */
  unfinished?: true;
  /** The WebSocket closed after its last frame. */
  closed?: true | { code: number; reason: string };
  /** The request had a body that the browser did not show, so any body matches. */
  hiddenBody?: true;
  /** Other entries wait for this one: it is a write that changed them, or a message that came before them. */
  step?: number;
  /** The steps that must have been replayed before this response is given. */
  after?: number[];
  /** One of a run of long polls. Each is given once, and a request with none to get is left open. */
  queued?: true;
  /** `step` and `after` for a WebSocket's frames, by index. */
  frameSteps?: Record<number, number>;
  frameAfter?: Record<number, number[]>;
  /** Values in the request that look generated but came from the server, with spaces between them. */
  given?: string;
}

/** The same in a recording and its replay, where the tokens differ. */
export const renditionName = ({ id, url }: Candidate): string => `${id} ${stablePath(url)}`;
