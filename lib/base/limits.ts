import { constants } from 'node:buffer';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Past any of these a run ends as `limit`. They are listed for users in docs/downloads.md. */
export const LIMITS = {
  redirects: 20,
  /** Any body held in memory: a manifest, a key, subtitles, a thumbnail. */
  documentBytes: 32 * MIB,
  /** The longest string that Node can make, about 512 MB. It bounds a text file, and one entry of a HAR. */
  textBytes: constants.MAX_STRING_LENGTH,
  /** The most that Node reads from a file at once. */
  harBytes: 2048 * MIB - 1,
  playlistDepth: 5,
  pieces: 1_000_000,
  renditions: 1000,
  retryAfterMs: 10 * 60_000,
} as const;
