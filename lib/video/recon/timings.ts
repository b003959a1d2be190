/** Every duration that recon's decisions go by. */
export const TIMINGS = {
  /** How long to look for a video, and how much longer while an ad plays, unless the hints say otherwise. */
  defaultWaitMs: 10_000,
  defaultAdWaitMs: 45_000,
  /** Between two looks at the page. */
  pollMs: 50,
  /** Between two readings of the markup. */
  markupMs: 1000,
  /** A button may be drawn this long before its script is ready. */
  scriptReadyMs: 100,
  /** The evidence has settled once nothing new has happened for this long. */
  quietMs: 250,
  /** How long a press is given to show its effect. */
  reactionMs: 700,
  /** How long a video that may be a side show must stay alone before it is taken. */
  doubtMs: 2500,
  /** An error page gets this long to turn out to be an app after all. */
  errorPageMs: 1500,
  /** How long a page is given to follow a clip that has ended, without and with a timer running. */
  followMs: 700,
  timedFollowMs: 1800,
  /** A clip that stands still for this long, with nothing loading, will not reach its end. */
  stuckMs: 1200,
} as const;
