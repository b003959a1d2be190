import { BadDatabaseError, type Pages } from './sqlite-pages';

/** Text comes as bytes, since a cookie need not be UTF-8. */
type Value = Buffer | number | undefined;
export type Row = Record<string, Value>;

const INTERIOR_PAGE = 5;
const LEAF_PAGE = 13;
/** By serial type: null, six sizes of integer, a float, and the constants 0 and 1. */
const NUMBER_BYTES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];

function readVarint(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; ; at++) {
    const byte = bytes.readUInt8(at);
    if (at === start + 8) return [value * 256 + byte, at + 1];
    value = value * 128 + (byte & 0x7f);
    if (byte < 0x80) return [value, at + 1];
  }
}

function decodeValue(type: number, bytes: Buffer): Value {
  if (type >= 12) return bytes;
  if (type === 8 || type === 9) return type - 8;
  if (type === 7) return bytes.readDoubleBE();
  if (type === 6) return Number(bytes.readBigInt64BE());
  return type ? bytes.readIntBE(0, bytes.length) : undefined;
}

function decodeRecord(record: Buffer): Value[] {
  const values: Value[] = [];
  const [headerEnd, firstType] = readVarint(record, 0);
  for (let at = firstType, body = headerEnd; at < headerEnd; ) {
    const [type, next] = readVarint(record, at);
    const end = body + (NUMBER_BYTES[type] ?? Math.floor((type - 12) / 2));
    if (end > record.length || end < body) throw new BadDatabaseError();
    values.push(decodeValue(type, record.subarray(body, end)));
    [at, body] = [next, end];
  }
  return values;
}

/** A record too long for its page goes on in a chain of others. The sizes are those of section 1.6 of the format. */
function recordAt(page: Buffer, cell: number, follow: Pages['page']): Buffer {
  const [size, rowIdAt] = readVarint(page, cell);
  const [, start] = readVarint(page, rowIdAt);
  const [most, least] = [page.length - 35, Math.floor(((page.length - 12) * 32) / 255) - 23];
  if (size <= most) return page.subarray(start, start + size);
  const fitting = least + ((size - least) % (page.length - 4));
  const local = fitting <= most ? fitting : least;
  const parts = [page.subarray(start, start + local)];
  for (let held = local, next = page.readUInt32BE(start + local); held < size; held += page.length - 4) {
    const overflow = follow(next);
    parts.push(overflow.subarray(4));
    next = overflow.readUInt32BE();
  }
  return Buffer.concat(parts, size);
}

function recordsUnder(root: number, pages: Pages): Value[][] {
  const seen = new Set<number>();
  const follow = (number: number): Buffer => {
    if (seen.has(number)) throw new BadDatabaseError();
    seen.add(number);
    return pages.page(number);
  };
  const walk = (number: number): Value[][] => {
    const page = follow(number);
    const header = number === 1 ? 100 : 0;
    const type = page.readUInt8(header);
    if (type !== LEAF_PAGE && type !== INTERIOR_PAGE) throw new BadDatabaseError();
    const pointers = header + (type === LEAF_PAGE ? 8 : 12);
    const cells = Array.from({ length: page.readUInt16BE(header + 3) }, (_, index) =>
      page.readUInt16BE(pointers + 2 * index),
    );
    if (type === LEAF_PAGE) return cells.map((cell) => decodeRecord(recordAt(page, cell, follow)));
    return [...cells, header + 8].flatMap((cell) => walk(page.readUInt32BE(cell)));
  };
  return walk(root);
}

function columnsIn(createStatement: string): string[] {
  const definitions = createStatement.slice(createStatement.indexOf('(') + 1).replace(/\([^()]*\)/g, '');
  return definitions
    .split(',')
    .map((definition) => /\w+/.exec(definition)?.[0] ?? '')
    .filter((name) => !/^(constraint|unique|primary|check|foreign)$/i.test(name));
}

/** Every row of a table. Node 20 has no SQLite, and reading one table needs no engine. */
export function readTable(pages: Pages, table: string): Row[] {
  try {
    const [, , , root, statement] =
      recordsUnder(1, pages).find(([type, name]) => `${type} ${name}` === `table ${table}`) ?? [];
    if (typeof root !== 'number') throw new BadDatabaseError();
    const columns = columnsIn(String(statement));
    return recordsUnder(root, pages).map((values) =>
      Object.fromEntries(columns.map((name, index) => [name, values[index]])),
    );
  } catch (error) {
    throw error instanceof RangeError ? new BadDatabaseError() : error;
  }
}

export const bytesOf = (value: Value): Buffer => (Buffer.isBuffer(value) ? value : Buffer.from(String(value ?? '')));
