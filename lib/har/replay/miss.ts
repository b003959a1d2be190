import { ReeltakeError } from '../../base/errors';
import { displayUrl, printable, shorten } from '../../base/text/printable';
import { type Field, fieldsAt, type RequestShape } from '../match/request-key';
import { isSecretParam, looksRandom } from '../secrets/finding/names';

/** A request that the recording has no response for. */
export interface Miss {
  method: string;
  /** Without its query, which may hold a token. */
  url: string;
  /** The nearest entries, what differed, and how to record again. */
  message: string;
}

const shown = ({ name, value }: Field): string =>
  isSecretParam(name) || looksRandom(value) ? '(hidden)' : JSON.stringify(shorten(value, 40));

function differences(recorded: RequestShape, requested: RequestShape): string[] {
  const found = (['method', 'origin', 'path'] as const)
    .filter((part) => recorded[part] !== requested[part])
    .map((part) => `its ${part} differs`);
  const [was, is] = [fieldsAt(recorded, 'tokenless'), fieldsAt(requested, 'tokenless')];
  const twinOf = (field: Field, others: Field[]): Field | undefined =>
    others.find(({ place, name }) => place === field.place && name === field.name);
  for (const field of is) {
    const twin = twinOf(field, was);
    if (!twin) found.push(`it has no ${field.place} ${field.name}`);
    else if (twin.value !== field.value)
      found.push(`its ${field.place} ${field.name} is ${shown(twin)}, not ${shown(field)}`);
  }
  return [
    ...found,
    ...was.filter((field) => !twinOf(field, is)).map(({ place, name }) => `it also has ${place} ${name}`),
  ];
}

function distance(recorded: RequestShape, requested: RequestShape): number {
  let shared = 0;
  while (shared < requested.path.length && recorded.path[shared] === requested.path[shared]) shared++;
  const pathCost =
    recorded.path === requested.path ? 0 : 6 - (3 * shared) / Math.max(requested.path.length, recorded.path.length);
  return pathCost + 2 * Number(recorded.origin !== requested.origin) + Number(recorded.method !== requested.method);
}

export function nearestEntries(all: RequestShape[], requested: RequestShape): string[] {
  const near = all
    .map((shape) => ({ shape, cost: distance(shape, requested) }))
    .sort((a, b) => a.cost - b.cost)
    .slice(0, 20)
    .map(({ shape, cost }) => ({ shape, cost, found: differences(shape, requested) }))
    .sort((a, b) => a.cost + a.found.length / 10 - b.cost - b.found.length / 10);
  const lines = near.map(({ shape, found }) =>
    printable(
      `${shape.method} ${displayUrl(shape.origin + shape.path)}: ${found.slice(0, 3).join('; ') || 'the same address'}`,
    ),
  );
  return [...new Set(lines)].slice(0, 3);
}

export function missError({ message }: Miss): ReeltakeError {
  return new ReeltakeError('replay-miss', message);
}
