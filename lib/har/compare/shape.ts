import { printable } from '../../base/text/printable';

/** What was seen at one place of some JSON values, such as `items[].price`. */
interface Place {
  types: Set<string>;
  /** How often it was there, and how often as an object. */
  seen: number;
  objects: number;
  parent?: string;
}

export interface ShapeChange {
  kind: 'lost field' | 'new field' | 'type';
  message: string;
}

const MAX_DEPTH = 32;
/** A key that is an id or a date is data, as an index in a list is. */
const DATA_KEY = /^\d|^(?=.*\d.*\d)[\w-]{16,}$/;

function placesIn(values: unknown[]): Map<string, Place> {
  const places = new Map<string, Place>();
  function note(value: unknown, path: string, parent: string | undefined, depth: number): void {
    const place = places.get(path) ?? { types: new Set(), seen: 0, objects: 0, parent };
    places.set(path, place);
    place.seen++;
    if (value !== null)
      place.types.add(Array.isArray(value) ? 'a list' : typeof value === 'object' ? 'an object' : `a ${typeof value}`);
    if (typeof value !== 'object' || !value || depth > MAX_DEPTH) return;
    if (!Array.isArray(value)) place.objects++;
    for (const [key, child] of Object.entries(value)) {
      if (Array.isArray(value) || DATA_KEY.test(key)) note(child, `${path}[]`, undefined, depth + 1);
      else note(child, path ? `${path}.${key}` : key, path, depth + 1);
    }
  }
  for (const value of values) note(value, '', undefined, 0);
  return places;
}

/** The fields that every object of one side has, where the other has such objects and none with the field. */
function fieldsOnlyIn(one: Map<string, Place>, other: Map<string, Place>): string[] {
  const isAlways = ({ parent, seen }: Place): boolean => parent !== undefined && seen === one.get(parent)?.objects;
  return [...one].flatMap(([path, place]) =>
    isAlways(place) && !other.has(path) && other.get(place.parent ?? '')?.objects ? path : [],
  );
}

/** Other values, longer lists, null, and a field that only some objects have are no change. */
export function shapeChanges(before: unknown[], after: unknown[]): ShapeChange[] {
  const [was, is] = [placesIn(before), placesIn(after)];
  const named = (path: string): string => (path ? `the field ${printable(path)}` : 'the body');
  const retyped = [...is].flatMap(([path, { types }]): ShapeChange | [] => {
    const old = [...(was.get(path)?.types ?? [])];
    const added = [...types].filter((type) => !old.includes(type));
    return old.length && added.length
      ? { kind: 'type', message: `${named(path)} was ${old.join(' or ')}, and is now ${added.join(' or ')}` }
      : [];
  });
  return [
    ...fieldsOnlyIn(was, is).map((path): ShapeChange => ({ kind: 'lost field', message: `${named(path)} is gone` })),
    ...retyped,
    ...fieldsOnlyIn(is, was).map((path): ShapeChange => ({ kind: 'new field', message: `${named(path)} is new` })),
  ];
}
