import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../lib/base/package-root';

export interface Member {
  name: string;
  /** What follows the name: a type, a signature or a value. */
  rest: string;
  doc: string;
}

const MEMBER = /^(?: {2}\/\*\* (.+) \*\/\n)? {2}(?:\| ')?([\w-]+)'?\??(.*?)[;,]?$/gm;

/** The members of an exported interface, union or object in `lib/`. Each needs a comment of one line. */
export function membersOf(file: string, declaration: string): Member[] {
  const source = readFileSync(join(packageRoot, 'lib', file), 'utf8');
  const body = new RegExp(`^export \\w+ ${declaration}\\b.*\\n((?: .*\\n)+)`, 'm').exec(source)?.[1];
  if (!body) throw new Error(`lib/${file} does not declare ${declaration}.`);
  return [...body.matchAll(MEMBER)].map(([, doc, name = '', rest = '']) => {
    if (!doc) throw new Error(`Give ${declaration}.${name} in lib/${file} a comment. The reference is made from it.`);
    return { name, rest: rest.replace(/^: /, ''), doc };
  });
}
