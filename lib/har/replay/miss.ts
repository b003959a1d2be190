import { ReeltakeError } from '../../base/errors';

/** A request that the recording has no response for. */
export interface Miss {
  method: string;
  /** Without its query, which may hold a token. */
  url: string;
  /** The nearest entries, what differed, and how to record again. */
  message: string;
}

export function missError({ message }: Miss): ReeltakeError {
  return new ReeltakeError('replay-miss', message);
}
