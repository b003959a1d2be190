import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { badFile, parseUserJson, readUserText } from '../base/text/user-file';
import { formatLike } from './json-style';

export interface PackageEntries {
  scripts: Record<string, string>;
  devDependencies: Record<string, string>;
}

/** `dist`, `/dist` and `dist/` say the same for our purpose. */
const ruleOf = (line: string): string => line.trim().replace(/^\/|\/$/g, '');

/** Appends the rules that a git file lacks, in its own line ending. They go last, where git lets them win. */
export function addRules(path: string, rules: string[]): boolean {
  const text = readFileSync(path, 'utf8');
  const present = new Set(text.split('\n').map(ruleOf));
  const missing = rules.filter((rule) => !present.has(ruleOf(rule)));
  if (!missing.length) return false;
  const lines = [...(/[^\n]$/.test(text) ? [''] : []), '# reeltake', ...missing, ''];
  appendFileSync(path, lines.join(text.includes('\r\n') ? '\r\n' : '\n'));
  return true;
}

/** Adds the scripts and dependencies that a package.json lacks. None that it has is changed. */
export function addToPackage(path: string, { scripts, devDependencies }: PackageEntries): boolean {
  const role = { what: 'package file', path };
  const file = parseUserJson(readUserText(role), role) as Record<string, Record<string, string> | undefined>;
  if (!file || typeof file !== 'object' || Array.isArray(file)) throw badFile(role, 'it is not a JSON object.');
  const installed = { ...file.optionalDependencies, ...file.dependencies, ...file.devDependencies };
  // Two versions of Playwright in one project refuse to run.
  const wanted = { ...devDependencies, ...(installed.playwright && { '@playwright/test': installed.playwright }) };
  const additions = Object.entries({
    scripts: Object.entries(scripts).filter(([name]) => file.scripts?.[name] === undefined),
    devDependencies: Object.entries(wanted).filter(([name]) => installed[name] === undefined),
  }).filter(([, entries]) => entries.length);
  if (!additions.length) return false;
  for (const [key, entries] of additions) file[key] = { ...file[key], ...Object.fromEntries(entries) };
  writeFileSync(path, formatLike(readFileSync(path, 'utf8'), file));
  return true;
}
