import { bugStack, type ErrorCode, toReeltakeError } from '../../base/errors';
import { setHidden } from '../../base/hidden';
import type { SavedVideo } from '../save/job';
import type { SurveySummary } from '../survey/summary';

export interface Failure {
  ok: false;
  url: string;
  error: { code: ErrorCode; message: string };
  /** Where an `internal` failure happened. It stays out of the JSON. */
  stack?: string;
}

export type Listing = { ok: true } & SurveySummary;
export type Simulated = Pick<SavedVideo, 'ok' | 'url' | 'title' | 'kind' | 'width' | 'height' | 'durationSeconds'> & {
  simulated: true;
  wouldSave: string;
};
export type Archived = { ok: true; url: string; archived: true };
/** An item of a playlist that was listed and not visited. */
export type FlatItem = { ok: true; url: string; title: string; flat: true; warnings?: string[] };

/** What each result of a playlist also has. */
export interface PlaylistFields {
  title: string;
  playlistIndex: number;
  playlistTitle: string;
  playlistCount: number;
}

export type BatchResult = (SavedVideo | Failure | Listing | Simulated | Archived | FlatItem) & Partial<PlaylistFields>;

export function failureOf(url: string, cause: unknown, place?: string): Failure {
  const error = toReeltakeError(cause);
  const { code, message } = error;
  const failure: Failure = {
    ok: false,
    url: url.replace(/\/\/[^/@]*@/, '//'),
    error: { code, message: place && code === 'bad-input' ? `${place}: ${message}` : message },
  };
  setHidden(failure, 'stack', bugStack(error));
  return failure;
}
