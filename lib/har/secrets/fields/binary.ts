import { fitted } from '../placeholder';
import { type Splice, spliced, type Visitor } from './field';

const NAME = /token|passw(?:or)?d|passcode|secret|authorization|api[_-]?key|jwt|session[_-]?id/gi;
const TEXT_RUN = /[ -~\r\n]{8,}/g;

/** Where a string lies that opens at `at` with its length, as in MessagePack, CBOR, Protocol Buffers and MQTT. */
function prefixedString(bytes: string, at: number): { start: number; end: number } | undefined {
  const [first = 0, second = 0, third = 0] = Buffer.from(bytes.slice(at, at + 3), 'latin1');
  const readings: [headerBytes: number, length: number][] = [
    [1, first >= 0xa0 && first < 0xc0 ? first - 0xa0 : first >= 0x60 && first < 0x78 ? first - 0x60 : 0],
    [2, [0xd9, 0x78, 0].includes(first) || ((first & 7) === 2 && first < 0x20 && second < 0x80) ? second : 0],
    [3, first === 0xda || first === 0x79 ? second * 256 + third : 0],
    [3, (first & 7) === 2 && first < 0x20 && second >= 0x80 ? second - 0x80 + third * 128 : 0],
  ];
  return readings
    .map(([headerBytes, length]) => ({ start: at + headerBytes, end: at + headerBytes + length }))
    .find(({ start, end }) => end <= bytes.length && /^[ -~]+$/.test(bytes.slice(start, end)));
}

/** Visits the named strings and the stretches of text in bytes, given as Latin-1. The length stays the same. */
export function editBinary(bytes: string, visit: Visitor): string {
  const splices = [...bytes.matchAll(NAME)].flatMap(({ 0: name, index }): Splice | [] => {
    const place = prefixedString(bytes, index + name.length);
    const value = place ? bytes.slice(place.start, place.end) : '';
    const edited = place && visit.field({ name, value, syntax: 'json' });
    return place && edited ? { ...place, text: fitted(edited, value.length) } : [];
  });
  return spliced(bytes, splices).replace(TEXT_RUN, (run) => {
    const edited = visit.inner(run);
    return edited?.length === run.length ? edited : run;
  });
}
