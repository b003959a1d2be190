import { counted } from '../../base/text/units';
import type { SecretKind } from './finding/kinds';

/** How many different values of each kind. It holds no value, so it is safe to print. */
export interface SecretReport {
  replaced: Map<SecretKind, number>;
  /** Hidden where they stood as secrets, and left in other text. */
  stayed: Map<SecretKind, number>;
  suspects?: Suspect[];
}

/** A value that was left, and may be a secret. */
export interface Suspect {
  place: string;
  /** It would remove the value, and gives nothing of it away. */
  pattern: string;
}

export function countKinds(kinds: Iterable<SecretKind>): Map<SecretKind, number> {
  const counts = new Map<SecretKind, number>();
  for (const kind of [...kinds].sort()) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  return counts;
}

const listed = (counts: Map<SecretKind, number>): string =>
  [...counts].map(([kind, count]) => counted(count, kind)).join(', ');

/** Undefined if there were no secrets. */
export function describeSecrets({ replaced, stayed, suspects = [] }: SecretReport): string | undefined {
  const total = [...replaced.values()].reduce((sum, count) => sum + count, 0);
  const sentences = [
    total && `Replaced ${counted(total, 'secret')}: ${listed(replaced)}.`,
    stayed.size &&
      `Stayed in other text: ${listed(stayed)}. It is too short or too like a word to replace everywhere, so the recording still holds it. Record with a longer value.`,
    ...suspects.map(
      ({ place, pattern }) =>
        `A long random-looking value remains in ${place}. If it is a secret, record again with: harOptions: { secrets: [${pattern}] }`,
    ),
  ];
  return sentences.filter(Boolean).join(suspects.length ? '\n' : ' ') || undefined;
}
