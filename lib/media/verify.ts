import { withFile } from '../base/bytes/byte-source';
import { drmError, ReeltakeError, throwIfBug } from '../base/errors';
import type { MediaFacts } from './facts';
import { byLibrary, openInput } from './mediabunny';
import { findDamage, probeMedia } from './probe';

export interface Expectation {
  size?: number;
  video?: boolean;
  audio?: boolean;
}

export class DamagedFileError extends ReeltakeError {
  /** Completes the sentence "The file …". */
  readonly problem: string;

  constructor(problem: string) {
    super(
      'incomplete',
      `The downloaded file ${problem}, so it was not given its name. Try again later, or try another rendition (-F, -f).`,
    );
    this.problem = problem;
  }
}

/** Checks a file's size, structure and tracks, and returns what its container says. */
export function verifyFile(path: string, expected: Expectation = {}): Promise<MediaFacts> {
  return withFile(path, async (source) => {
    if ((expected.size ?? source.size) !== source.size)
      throw new DamagedFileError(`has ${source.size} bytes, not ${expected.size}`);
    const facts = await probeMedia(source, true);
    if (!facts || facts.empty) throw new DamagedFileError('is not a readable video');
    if (facts.drm) throw drmError(facts.drm);
    const damage = await findDamage(source, facts.container);
    if (damage) throw new DamagedFileError(damage);
    if (expected.video && !facts.hasVideo) throw new DamagedFileError('has no picture');
    if (expected.audio && !facts.hasAudio) throw new DamagedFileError('has no sound');
    return facts;
  });
}

/** What a file of ours was made from. That is its comment, or its encoder tag once something has been embedded. */
export function readStamp(path: string): Promise<string | undefined> {
  return withFile(path, async (source) => {
    const input = openInput(source);
    const tags = await byLibrary(() => input.getMetadataTags()).catch(throwIfBug);
    input.dispose();
    const encoder = tags?.raw?.['\xa9too'] ?? tags?.raw?.ENCODER;
    return typeof encoder === 'string' && encoder.startsWith('reeltake-') ? encoder : tags?.comment;
  });
}
