import type { MediaRequest } from '../../web/http/types';

export const RECORDING_VERSION = 3;

/**
 * A stretch of a recorded value that differs from run to run, with the evidence and its form:
 * `clock: epoch`, `crypto: UUID`, `Math.random: base 36`, `rehearsal: text`.
 */
export type Variation = [
  start: number,
  end: number,
  kind: `${'clock' | 'now' | 'faked clock' | 'crypto' | 'Math.random' | 'rehearsal'}: ${string}`,
];
/** By the name of the request's part, as `query page` or `body user.name`. */
export type Variations = Record<string, Variation[]>;

/** `log._reeltake`. A download adds fields of its own. */
export interface RecordingNotes {
  version: number;
  recordedAt: string;
  /** That of the test, so that the recording replays under another. */
  baseURL?: string;
  /** Of each JWT that expires, in base64url, so that a late replay can renew it. */
  jwtClaims?: string[];
  /** The placeholders of secrets that the client brought. The server issued the others. */
  brought?: string[];
  /** It was recorded to be matched by the rules of version 2. */
  match?: 'lenient';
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
  /** `step` rests on evidence, so a replay that never makes this write has a miss. For a socket, the frames' indexes. */
  changes?: true | number[];
  varies?: Variations;
  frameVaries?: Record<number, Variations>;
  /** The headers that must agree: credentials, and those that `Vary` names and a script or the test set. */
  counts?: string[];
  /** The cookies with a secret value that it must carry. */
  issuedCookies?: string[];
  broughtCookies?: string[];
  /** The page never read its body, so only its status and headers are replayed. */
  unread?: true;
  /** It had no answer when the page moved on or the test ended. */
  cutOff?: true;
  /** The packets of one engine.io session, whatever transports carried them. */
  engineIo?: true;
  /** For lenient matching: values in the request that look generated but came from the server, with spaces between. */
  given?: string;
}
