import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { BODY_NAME, SHARED_BODIES } from './format/bodies';
import { inProject, recordingPath, SET_UP_FOLDER, SPEC_ENDING, specFolder } from './mode';
import { groupBy } from './record/calls';
import { isLiveDraft, oldNotes } from './record/write';

/** A test as `playwright test --list` gives it. */
export interface ListedTest {
  spec: string;
  titles: string[];
  project: string;
}

const FILED_BY_TITLE = /^([a-z\d-]+-[\da-f]{8})(\.[a-z\d-]+)?\.har$/;
const OF_HOOK = /^(before|after)All-[\w.-]+\.har$/;

const filesUnder = (folder: string): string[] =>
  existsSync(folder)
    ? readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
        entry.isDirectory()
          ? entry.name === 'node_modules'
            ? []
            : filesUnder(join(folder, entry.name))
          : entry.isFile()
            ? join(folder, entry.name)
            : [],
      )
    : [];

/** The recordings under `har/` that no listed test reads, with the bodies that nothing else names. `testDirs` hold the specs. */
export function findUnused(root: string, tests: ListedTest[], testDirs: string[]): string[] {
  const files = filesUnder(join(root, 'har'));
  const byPath = new Map(
    groupBy(tests, ({ spec, titles }) => recordingPath(root, spec, titles)).map((same) => [
      recordingPath(root, same[0]?.spec ?? '', same[0]?.titles ?? []),
      same,
    ]),
  );
  const listed = new Set(tests.map(({ spec }) => specFolder(root, spec)));
  // A spec that is on disk and not listed may belong to a project that this run lacks.
  const isUnlisted = (folder: string): boolean =>
    !listed.has(folder) &&
    testDirs.some((testDir) => {
      const stem = join(testDir, relative(join(root, 'har'), folder));
      const names = existsSync(dirname(stem)) ? readdirSync(dirname(stem)) : [];
      return names.some((name) => SPEC_ENDING.test(name) && name.replace(SPEC_ENDING, '') === basename(stem));
    });
  function isUnused(path: string): boolean {
    const [folder, name] = [dirname(path), basename(path)];
    if (basename(folder) === SET_UP_FOLDER && OF_HOOK.test(name))
      return !listed.has(dirname(folder)) && !isUnlisted(dirname(folder));
    const [, stem, project] = FILED_BY_TITLE.exec(name) ?? [];
    if (!stem || folder === join(root, 'har') || isUnlisted(folder)) return false;
    const readers = byPath.get(join(folder, `${stem}.har`));
    // The path for no project is read until each project has its own.
    return !readers || (!project && readers.every((test) => test.project && existsSync(inProject(path, test.project))));
  }
  const recordings = files.filter((path) => /\.har$/i.test(path));
  // A download's recording and a site's are named by their user, whatever they look like.
  const unused = recordings.filter((path) => isUnused(path) && isOfTest(path));
  const named = new Set(
    recordings.flatMap((path) =>
      unused.includes(path) ? [] : (readFileSync(path, 'latin1').match(/[\da-f]{64}\.\w+/g) ?? []),
    ),
  );
  const folders = new Set([
    join(root, 'har', SHARED_BODIES),
    ...unused.map((path) => path.replace(/\.har$/, '.bodies')),
  ]);
  const isSpare = (path: string): boolean =>
    folders.has(dirname(path)) &&
    BODY_NAME.test(basename(path)) &&
    (basename(dirname(path)) !== SHARED_BODIES || !named.has(basename(path)));
  return [...unused, ...files.filter(isSpare)];
}

function isOfTest(path: string): boolean {
  const notes = oldNotes(path);
  return notes !== undefined && !('run' in notes);
}

/** Its bodies are in place before its file is, and would look unused. */
export const isBeingRecorded = (root: string): boolean =>
  existsSync(join(root, 'har')) &&
  readdirSync(join(root, 'har'), { recursive: true }).some((path) => isLiveDraft(basename(String(path))));
