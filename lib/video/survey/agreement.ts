import type { PlayerFacts, Rendition } from './types';

/** What is known of a rendition, or of a saved file. */
type Facts = Partial<Pick<Rendition, 'width' | 'height' | 'durationSeconds' | 'hasVideo' | 'hasAudio' | 'live'>>;

export interface Difference {
  kind: 'shorter' | 'longer' | 'silent' | 'smaller';
  /** Completes the sentence "The file …". */
  text: string;
}

const seconds = (value: number): string => `${value.toFixed(1)} s`;

/** Containers round, and their tracks end apart, so a small difference in length is none. */
export const isSameLength = (a: number, b: number): boolean => Math.abs(a - b) <= Math.max(1, Math.min(a / 200, 3));

function lengthDifference({ durationSeconds, minSeconds }: PlayerFacts, facts: Facts): Difference | undefined {
  const [own, played] = [facts.durationSeconds, durationSeconds ?? minSeconds];
  if (facts.live || !own || !played || isSameLength(played, own) || (own > played && !durationSeconds))
    return undefined;
  const text = `lasts ${seconds(own)}, and the page plays ${durationSeconds ? '' : 'at least '}${seconds(played)}`;
  return { kind: own < played ? 'shorter' : 'longer', text };
}

/** A player reports its picture turned and stretched, so a file is smaller only if both of its sides are. */
function sizeDifference(player: PlayerFacts, { width, height, hasVideo }: Facts): Difference | undefined {
  if (!player.width || !player.height) return undefined;
  const played = `the page plays ${player.width}x${player.height}`;
  if (hasVideo === false) return { kind: 'smaller', text: `has no picture, and ${played}` };
  if (!width || !height) return undefined;
  const isLess = (pick: typeof Math.min): boolean =>
    pick(width, height) < 0.95 * pick(player.width ?? 0, player.height ?? 0);
  return isLess(Math.min) && isLess(Math.max)
    ? { kind: 'smaller', text: `is ${width}x${height}, and ${played}` }
    : undefined;
}

/** How a rendition or a file falls short of what its player showed. What is not known is no difference. */
export function differencesFrom(player: PlayerFacts | undefined, facts: Facts): Difference[] {
  if (!player) return [];
  const isSilent = player.hasAudio && facts.hasAudio === false;
  const sound = isSilent ? ({ kind: 'silent', text: 'has no sound, and the page plays some' } as const) : undefined;
  return [lengthDifference(player, facts), sound, sizeDifference(player, facts)].filter((one) => one !== undefined);
}

/** Metadata often rounds a length, to the second or to the minute. */
export function fitsStatedLength(statedSeconds: number, actualSeconds: number): boolean {
  const allowed = statedSeconds % 60 ? Math.max(2, statedSeconds / 100) : 60;
  return Math.abs(statedSeconds - actualSeconds) < allowed;
}
