import { EventEmitter } from 'node:events';
import type { BrowserContext, Page } from '@playwright/test';
import type { ReeltakeError } from '../../base/errors';
import type { Candidate, Survey } from '../../video/survey/types';
import type { Reader, Slice } from '../http/reader';
import type { Document, MediaRequest, Span } from '../http/types';

export interface SurveyEvent {
  survey: Survey;
  page?: Page;
  reader: Reader;
  /** The page was opened again during a download. */
  isRenewal: boolean;
}

export interface LiveStream {
  /** A listener may set how many segments of each track to take, or for a capture how many milliseconds. */
  maxSegments?: number[];
}

export interface RenditionAttempt {
  candidate: Candidate;
  /** A listener may say why this rendition cannot be saved, and nothing of it is then fetched. */
  problem?: string;
}

/** The session waits for the listeners of these, and fails if one does. */
interface AwaitedEvents {
  /** A browser context has opened, and has no page yet. */
  context: [context: BrowserContext];
  survey: [event: SurveyEvent];
  /** The file at `path` holds a whole segment, or with `byteRange` that part of its URL. */
  resource: [request: MediaRequest, path: string, byteRange: Span | undefined];
  /** A plain file is whole and verified. It has two requests if its token was renewed. */
  file: [requests: MediaRequest[], path: string];
  /** What a page feeds its player is about to be taken, so its responses can never be fetched again. */
  capture: [];
  /** Work on a plain file has ended, well or not. */
  fileClosed: [path: string];
}

interface SessionEventMap extends AwaitedEvents {
  document: [request: MediaRequest, document: Document];
  slice: [request: MediaRequest, slice: Slice];
  failure: [request: MediaRequest, error: ReeltakeError];
  /** The first `bytes` of a plain file are final. With a listener, the file is filled roughly in order. */
  fileProgress: [path: string, bytes: number];
  /** The video was replaced on the server, so all that was fetched of it is void. */
  restart: [];
  attempt: [attempt: RenditionAttempt];
  /** Another rendition was saved in place of this one. */
  abandon: [attempt: Required<RenditionAttempt>];
  liveStart: [stream: LiveStream];
  liveEnd: [stream: LiveStream, segments: number[]];
  /** A change of phase or a decision, with its reason. */
  log: [line: string];
}

export class SessionEvents extends EventEmitter<SessionEventMap> {
  async emitAndWait<Name extends keyof AwaitedEvents>(name: Name, ...args: AwaitedEvents[Name]): Promise<void> {
    for (const listener of (this as EventEmitter).listeners(name)) await listener(...args);
  }
}
