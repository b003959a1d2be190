import { ReeltakeError } from '../../base/errors';
import type { Reader } from '../../web/http/reader';
import type { Document, MediaRequest } from '../../web/http/types';
import { badManifest } from './references';

/** Relative URLs in an inline manifest follow the page that built it. */
export function baseOf(document: Document, request: MediaRequest): string {
  return document.url.startsWith('http') ? document.url : (request.initiator?.referrer ?? request.site ?? document.url);
}

export interface LoadOptions {
  /** There is another way to get it, so a failure is not retried. */
  hasFallback?: boolean;
  /** A copy that was read earlier will not do. */
  isFresh?: boolean;
  /** It stays the same when a live manifest is reloaded. */
  isFixed?: boolean;
  mayBeEmpty?: boolean;
}

/** Reads each document once, starting with those that the page was seen to load. */
export function loaderOf(
  { source }: { source: { type: string; documents?: Map<string, Document> } },
  reader: Reader,
): (request: MediaRequest, options?: LoadOptions) => Promise<Document> {
  const documents = source.documents ?? new Map<string, Document>();
  return async (request, { hasFallback, isFresh, mayBeEmpty } = {}) => {
    const known = documents.get(request.url);
    if (known && !(isFresh && request.url.startsWith('http'))) return known;
    if (request.url.startsWith('blob:')) throw badManifest('it names a blob: address that the page no longer has');
    const document = await (hasFallback ? reader.with({ retries: 0 }) : reader).document(request);
    if (!document.body.length && !mayBeEmpty)
      throw new ReeltakeError('network', 'The server sent an empty manifest. Try again later.');
    if (!isFresh) documents.set(request.url, document);
    return document;
  };
}
