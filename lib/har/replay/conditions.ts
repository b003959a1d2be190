import type { HeaderMap } from '../../web/http/types';
import type { Recorded } from '../format/read';

const withoutWeakness = (tag: string): string => tag.trim().replace(/^W\//, '');

/** Whether a conditional request already has this response (RFC 9110, section 13.2.2). */
export function isNotModified(requestHeaders: HeaderMap, { etag, 'last-modified': modified }: HeaderMap): boolean {
  const { 'if-none-match': tags, 'if-modified-since': since } = requestHeaders;
  if (tags)
    return (
      etag !== undefined && tags.split(',').some((tag) => [withoutWeakness(etag), '*'].includes(withoutWeakness(tag)))
    );
  return Date.parse(modified ?? '') <= Date.parse(since ?? '');
}

/** A 304 answers only the condition that it was given for, and a write with a precondition only that one. */
export function meetsConditions(requestHeaders: HeaderMap, recorded: Recorded): boolean {
  const isSame = (name: string): boolean => requestHeaders[name] === recorded.requestHeaders[name];
  if (recorded.status === 304) return isSame('if-none-match') && isSame('if-modified-since');
  return !recorded.requestHeaders['if-match'] || isSame('if-match');
}
