// Removes the declaration files that no entry point leads to. They are 2 MB of a user's install.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
/** @type {Set<string>} */
const needed = new Set(Object.values(exports).flatMap(({ types }) => (types ? join(types) : [])));
for (const path of needed) {
  for (const [, target] of readFileSync(path, 'utf8').matchAll(/(?:from |import\()['"](\.[^'"]*)/g))
    needed.add(join(dirname(path), `${target}.d.ts`));
}
for (const name of readdirSync('dist/lib', { recursive: true })) {
  const path = join('dist/lib', String(name));
  if (path.endsWith('.d.ts') && !needed.has(path)) rmSync(path, { force: true });
}
