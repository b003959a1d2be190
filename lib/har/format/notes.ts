import type { MediaRequest } from '../../web/http/types';

export const RECORDING_VERSION = 2;

/** `log._reeltake`. A download adds fields of its own. */
export interface RecordingNotes {
  version: number;
  recordedAt: string;
  /** That of the test, so that the recording replays under another. */
  baseURL?: string;
  /** Of each JWT that expires, in base64url, so that a late replay can renew it. */
  jwtClaims?: string[];
  /** A picture of the first surveyed page, by path. */
  screenshot?: string;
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
