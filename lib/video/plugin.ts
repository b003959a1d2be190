import type { Page } from '@playwright/test';
import type { Reader } from '../web/http/reader';
import type { MediaRequest, Span } from '../web/http/types';
import type { SessionPlugin } from '../web/session/plugin';
import type { Candidate, Survey } from './survey/types';

export interface Surveyed {
  survey: Survey;
  page?: Page;
  reader: Reader;
  /** The page was opened again during a download. */
  isRenewal: boolean;
}

/** Counts are of segments, track by track. For a capture they are milliseconds. */
export interface LiveStream {
  /** How much to take. Default: until it ends. */
  limits?: number[];
  end?(taken: number[]): void;
}

/** A plain file that is being filled roughly in order. */
export interface GrowingFile {
  /** Its first `bytes` are final. */
  reach(bytes: number): void;
  /** It is whole and verified. It has two requests if its token was renewed. */
  keep(requests: MediaRequest[]): Promise<void>;
  close(): Promise<void>;
}

/** Takes a copy of the media that a download fetches. */
export interface MediaKeeper {
  /** The file at `path` holds a whole segment, or with `byteRange` that part of its URL. */
  keep(request: MediaRequest, path: string, byteRange?: Span): Promise<void>;
  follow(path: string): GrowingFile;
  /** What a page feeds its player is about to be taken, so its responses can never be fetched again. */
  keepFeeds(): void;
  /** The video was replaced on the server, so all that was fetched of it is void. */
  forget(): void;
}

/** The one place where a recording or a replay joins a download. Each part is optional. */
export interface DownloadPlugin extends SessionPlugin {
  media?: MediaKeeper;
  onSurvey?(surveyed: Surveyed): Promise<void>;
  /** Another rendition was saved in place of this one. */
  onAbandon?(candidate: Candidate, problem: string): void;
  /** Why a rendition is known not to work. Nothing of it is then fetched. */
  problemWith?(candidate: Candidate): string | undefined;
  beginLive?(): LiveStream;
  /** The video has turned out to be live, and may never end. */
  onLive?(): void;
}
