// Makes a checkout runnable: installs and builds, each only when out of date.
// Plain JavaScript, because it runs before anything is installed. It keeps stdout free for `--json`.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** @param {string} path @returns {number} */
const modifiedMs = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

/** @param {string} folder @returns {number} */
const newestMs = (folder) =>
  Math.max(...readdirSync(folder, { recursive: true }).map((name) => modifiedMs(join(folder, String(name)))));

/** @param {string} command */
function npm(command) {
  const { status } = spawnSync(`npm ${command}`, { shell: true, stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`Set-up failed at "npm ${command}". Mend what it printed above, then run the command again.`);
  process.exit(1);
}

if (modifiedMs('node_modules/.package-lock.json') < modifiedMs('package-lock.json')) {
  console.error('Installing dependencies...');
  npm('ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
}
if (modifiedMs('dist/lib/cli/main.js') < Math.max(...['lib', 'mock-site'].map(newestMs))) npm('run --silent build');
