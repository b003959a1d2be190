import type { HeaderMap } from '../../web/http/types';
import type { Frame, RequestFacts } from '../../web/traffic/call';
import type { EntryNotes } from '../format/notes';

export interface MatchOptions {
  /** Query parameters and body fields that never count. `body` is the whole body, and `cookie` the cookies. */
  ignore?: string[];
  /** Headers that must be equal, and parameters and fields in which no difference is forgiven. */
  require?: string[];
  /** Hosts or origins to treat as one, such as `{ 'staging.example.com': 'example.com' }`. A local server's port may differ without it. */
  hosts?: Record<string, string>;
  /** `lenient` also tries the rules of version 2, which guess from names and spelling. Default `strict`. */
  match?: 'strict' | 'lenient';
}

export type MatchedRequest = Pick<RequestFacts, 'method' | 'url' | 'requestHeaders' | 'requestBody'>;

/** A recorded value, and the one that stands in its place in this run. */
export type Pair = [recorded: string, live: string];

export type Asker = 'page' | 'lane';

/** What the matchers read of an entry. */
export interface Matchable extends MatchedRequest, EntryNotes {
  type?: string;
  status: number;
  headers: HeaderMap;
  frames?: Frame[];
}

/** Puts this run's values in place of the recorded ones, in a response or a frame. */
export type Translate = (bytes: Buffer, kind: 'text' | 'script' | 'binary') => Buffer;

export interface Heard {
  frame: Frame;
  /** The field that ties an answer to this message, with its recorded value and this run's. */
  id?: { name: string; recorded: unknown; live: unknown };
}

/** A set of rules for when two requests are the same. */
export interface Matching<Entry extends Matchable = Matchable> {
  /** Lists of the entries that a request may stand for, the closest list first, each in recorded order. */
  tiers(requested: MatchedRequest, asker: Asker): Iterable<Entry[]>;
  /** The entry answers the request. Gives undefined where its response needs no change. */
  accept(entry: Entry, requested: MatchedRequest, asker: Asker): Translate | undefined;
  /** The frame among these that a socket's message stands for. With `isTrial`, nothing is learnt from it. */
  hear(entry: Entry, frames: Frame[], message: Omit<Frame, 'direction'>, isTrial?: boolean): Heard | undefined;
  translate: Translate;
  /** Lines that explain a miss. */
  explain(requested: MatchedRequest): string[];
}
