import type { PlayerFacts, Rendition } from './types';

/** What the page at `url` feeds its player, as a rendition. */
export function captureRendition(url: string, { width, height, durationSeconds, hasAudio }: PlayerFacts): Rendition {
  return {
    kind: 'capture',
    source: { type: 'capture' },
    url,
    request: { url, headers: {} },
    ...{ width, height, durationSeconds, hasAudio },
    hasVideo: Boolean(height),
    requested: true,
    played: true,
  };
}
