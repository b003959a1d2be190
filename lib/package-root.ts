import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder of our package.json: one above lib/ in a checkout, two above dist/lib/. */
export const packageRoot: string = existsSync(join(__dirname, '..', 'package.json'))
  ? dirname(__dirname)
  : dirname(dirname(__dirname));

export const version: string = require(join(packageRoot, 'package.json')).version;
