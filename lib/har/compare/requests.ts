import type { Variation, Variations } from '../format/notes';
import type { Recorded } from '../format/read';
import { fill, holesIn } from '../match/strict/holes';
import type { Part } from '../match/strict/parts';
import { headerPart, requestShape } from '../match/strict/parts';

/** A request or a socket's message, with where it varies. */
export interface Said {
  parts: Part[];
  varies?: Variations;
}

/** `same` would replay. `alike` differs only in ids that each server gave out, where the old recording knew the new one too. */
export type Likeness = 'same' | 'alike' | undefined;

/** The ids that each of two recordings' servers gave out, and the names that the user said to ignore. */
export interface Evidence {
  oldIds: Set<string>;
  newIds: Set<string>;
  ignore: string[];
}

export const idsIn = (text: string): string[] => (text.match(/[a-z\d]+/gi) ?? []).filter((word) => /\d/.test(word));

export function saidBy(entry: Recorded): Said {
  const headers = (entry.counts ?? []).map((name) => headerPart(name, entry.requestHeaders[name] ?? ''));
  return { parts: [...requestShape(entry).parts, ...headers], varies: entry.varies };
}

/** Two values that are equal but for words which are ids of their own servers. */
function byIds(old: string, next: string, { oldIds, newIds }: Evidence): Likeness {
  const [was = [], is = []] = [old, next].map((value) => value.split(/([a-z\d]+)/i));
  const differing = is.flatMap((word, index) => (word === was[index] ? [] : [[was[index] ?? '', word] as const]));
  if (was.length !== is.length || !differing.every(([before, after]) => oldIds.has(before) && newIds.has(after)))
    return undefined;
  return differing.some(([, after]) => oldIds.has(after)) ? 'alike' : 'same';
}

export function likenessOf(old: Said, next: Said, evidence: Evidence): Likeness {
  const counts = ({ protocol, aliases }: Part): boolean =>
    !protocol && !aliases.some((name) => evidence.ignore.includes(name));
  const [was = [], is = []] = [old, next].map(({ parts }) => parts.filter(counts));
  let likeness: Likeness = was.length === is.length ? 'same' : undefined;
  for (const [index, { name, value, type }] of likeness ? was.entries() : []) {
    const other = is[index];
    if (other?.name !== name || other.type !== type) return undefined;
    if (
      other.value === value ||
      old.varies?.[`${name} (base64)`] ||
      fill(value, holesIn(value, old.varies?.[name]), other.value)
    )
      continue;
    const own = byIds(value, other.value, evidence);
    if (!own) return undefined;
    if (own === 'alike') likeness = own;
  }
  return likeness;
}

/** What varies in the new one, with the places that a rehearsal loosened in the old. Undefined if it loosened none. */
export function withRehearsal(old: Said, next: Said): Variations | undefined {
  const carried = old.parts.flatMap(({ name, value }): [string, Variation[]][] => {
    const [holes, live] = [holesIn(value, old.varies?.[name]), next.parts.find((part) => part.name === name)?.value];
    const fillings =
      live !== undefined && holes.some(({ kind }) => kind.startsWith('rehearsal')) && fill(value, holes, live);
    let shift = 0;
    const moved = (fillings || []).flatMap((text, index): Variation[] => {
      const { start = 0, end = 0, kind = 'secret' } = holes[index] ?? {};
      const from = start + shift;
      shift += text.length - (end - start);
      return kind === 'secret' || kind === 'expiry' ? [] : [[from, from + text.length, kind]];
    });
    return moved.length ? [[name, moved]] : [];
  });
  return carried.length ? { ...next.varies, ...Object.fromEntries(carried) } : undefined;
}
