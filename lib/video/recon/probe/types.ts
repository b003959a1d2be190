import type { Format } from '../../../base/bytes/sniff';
import type { Reader } from '../../../web/http/reader';
import type { Rendition, StreamSource } from '../../survey/types';

export interface ProbeContext extends Pick<StreamSource, 'documents' | 'playerRequests'> {
  reader: Reader;
  requested: boolean;
  /** Whether a page in answer should be taken as a refusal. */
  expectsMedia: boolean;
}

export interface Probed {
  format: Format;
  renditions: Rendition[];
  children?: string[];
  isStreamPart?: boolean;
  /** It is RSS or Atom. */
  isFeed?: boolean;
  /** As the server names it. */
  fileName?: string;
}
