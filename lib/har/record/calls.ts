import type { Call, Frame } from '../../web/traffic/call';
import { hashBytes } from '../format/bodies';
import type { EntryNotes } from '../format/notes';

export type NotedCall = Call & { notes?: EntryNotes };

export const withVaries = (call: NotedCall): Call & EntryNotes => ({
  ...call,
  varies: call.notes?.varies,
  counts: call.notes?.counts,
});

export const orderOf = ({ order = 0 }: Call | Frame): number => order;
export const answerOf = ({ status, answerOrder }: Call): number => (status ? (answerOrder ?? 0) : Infinity);
export const pathOf = ({ url }: Call): string => url.replace(/^ws/, 'http').replace(/\/?(\?.*)?$/, '');
export const responseOf = ({ status, body, headers }: Call): string =>
  `${status} ${body && hashBytes(body)} ${headers.location}`;

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}
