import { displayUrl, printable, shorten } from '../../../base/text/printable';
import { isSecretParam, looksRandom } from '../../secrets/finding/names';
import { distance } from '../distance';
import { type Field, fieldsAt, type RequestShape } from './request-key';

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
