// Prints `N passed, N failed` from Playwright's JSON reports. The first argument is how many CI steps failed.
import { existsSync, readFileSync } from 'node:fs';

const [brokenSteps, ...reports] = process.argv.slice(2);
const stats = reports.filter((path) => existsSync(path)).map((path) => JSON.parse(readFileSync(path, 'utf8')).stats);

/** @param {string} outcome @returns {number} */
const total = (outcome) => stats.reduce((sum, counts) => sum + counts[outcome], 0);

// A step can fail with no failed test, as the linter does.
const failed = Math.max(total('unexpected') + total('flaky'), Number(brokenSteps));
console.log(`${total('expected')} passed, ${failed} failed`);
process.exit(failed || !total('expected') ? 1 : 0);
