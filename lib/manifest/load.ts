import { ReeltakeError } from '../errors';
import type { Reader } from '../http/reader';
import type { Document, MediaRequest } from '../http/types';
import { badManifest } from './references';

/** Relative URLs in an inline manifest follow the page that built it. */
export function baseOf(document: Document, request: MediaRequest): string {
  return document.url.startsWith('http') ? document.url : (request.initiator?.referrer ?? request.site ?? document.url);
}

/** Reads each document once, starting with those that the page was seen to load. */
export function loaderOf(
  { source }: { source: { type: string; documents?: Map<string, Document> } },
  reader: Reader,
): (request: MediaRequest) => Promise<Document> {
  const documents = source.documents ?? new Map<string, Document>();
  return async (request) => {
    const known = documents.get(request.url);
    if (known) return known;
    if (request.url.startsWith('blob:')) throw badManifest('it names a blob: address that the page no longer has');
    const document = await reader.document(request);
    if (!document.body.length)
      throw new ReeltakeError('network', 'The server sent an empty manifest. Try again later.');
    documents.set(request.url, document);
    return document;
  };
}
