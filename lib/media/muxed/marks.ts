/** Where one frame begins in an FLV or a transport stream. */
export interface Mark {
  kind: 'video' | 'audio';
  /** From the first byte that the scanner was given. */
  offset: number;
  /** Its decode time, with wraps of the clock undone. */
  seconds: number;
  isKey: boolean;
  /** The bytes to put before it, for a reader that starts here: headers or tables. */
  prelude: Buffer;
  /** Another stream was joined on just before it. */
  followsSeam: boolean;
}

/** Finds the frames in bytes that arrive in chunks of any size, without demuxing them. */
export interface Scanner {
  push(chunk: Buffer): Mark[];
  /** Why the bytes cannot be followed any further. Completes the sentence "The file …". */
  readonly damage?: string;
  /** The bytes so far end with a whole tag or packet. */
  readonly isAtBoundary: boolean;
  /** `likely` is for an FLV header's flag, which live servers set whatever they send. */
  readonly video: 'yes' | 'likely' | 'no';
  readonly hasAudio: boolean;
  /** What to write before a prelude that joins one stream to another. */
  readonly seam: Buffer;
  /** What a remuxed file will lack. */
  readonly warnings: string[];
}

const LIKELY_VIDEO_WAIT_SECONDS = 2;
const KEY_FRAME_WAIT_SECONDS = 20;

/** The first of these marks at which a recording can start, or undefined if more must be read. */
export function firstStart(marks: Mark[], { video }: Scanner): Mark | undefined {
  const key = marks.find(({ kind, isKey }) => kind === 'video' && isKey);
  const waited = (marks.at(-1)?.seconds ?? 0) - (marks[0]?.seconds ?? 0);
  // Some transport streams do not flag their key frames. The demuxer still finds them.
  const patience = { yes: KEY_FRAME_WAIT_SECONDS, likely: LIKELY_VIDEO_WAIT_SECONDS, no: 0 }[video];
  return key ?? (Math.abs(waited) >= patience ? marks[0] : undefined);
}
