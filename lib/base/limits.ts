import { constants } from 'node:buffer';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Past any of these a run ends as `limit`. */
export const LIMITS = {
  /** Redirects of one request. */
  redirects: 20,
  /** A manifest, key, subtitle file or thumbnail, which is held in memory. */
  documentBytes: 32 * MIB,
  /** A text file, a HAR in UTF-16, or one entry of a HAR. It is the longest string that Node can make. */
  textBytes: constants.MAX_STRING_LENGTH,
  /** A HAR file without the bodies beside it, or half that once unzipped. It is the most that Node reads at once. */
  harBytes: 2048 * MIB - 1,
  /** Levels of playlists within playlists. */
  playlistDepth: 5,
  /** Segments in a stream. */
  pieces: 1_000_000,
  /** Renditions in a manifest. */
  renditions: 1000,
  /** Waiting for a `Retry-After`. */
  retryAfterMs: 10 * 60_000,
} as const;
