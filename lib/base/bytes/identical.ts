import { MIB } from '../limits';
import { type ByteSource, withFile } from './byte-source';

async function sameBytes(a: ByteSource, b: ByteSource): Promise<boolean> {
  for (let start = 0; start < a.size && a.size === b.size; start += MIB) {
    if (!(await a.read(start, start + MIB)).equals(await b.read(start, start + MIB))) return false;
  }
  return a.size === b.size;
}

export function areIdentical(pathA: string, pathB: string): Promise<boolean> {
  return withFile(pathA, (a) => withFile(pathB, (b) => sameBytes(a, b)));
}
