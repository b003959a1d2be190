export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Past any of these a run ends as `limit`. They are listed for users in docs/downloads.md. */
export const LIMITS = {
  redirects: 20,
  /** Any body held in memory: a manifest, a key, subtitles, a thumbnail. */
  documentBytes: 32 * MIB,
  playlistDepth: 5,
  pieces: 1_000_000,
  renditions: 1000,
  retryAfterMs: 10 * 60_000,
} as const;
