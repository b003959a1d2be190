import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The folder of our package.json: one above lib/ in a checkout, two above dist/lib/. */
export const packageRoot: string = existsSync(join(__dirname, '..', '..', 'package.json'))
  ? join(__dirname, '..', '..')
  : join(__dirname, '..', '..', '..');

export const version: string = require(join(packageRoot, 'package.json')).version;
