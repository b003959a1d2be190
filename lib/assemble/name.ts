import { homedir } from 'node:os';
import { basename, dirname, extname, join, resolve } from 'node:path';
import filenamify from 'filenamify';
import { fillTemplate, fitBytes, type NameFields } from './template';

/** 255, less room for a number such as " (12)" and the longest suffix of a work file or sidecar. */
const NAME_BYTES = 255 - 32;

/** Legal on Windows, macOS and Linux, in any script. */
export function safeName(text: string): string {
  const spaced = text.replace(/\s+/g, ' ').replace(/: /g, ' - ').replace(/[?*]/g, '').replaceAll('"', "'");
  if (!spaced.trim()) return '';
  // A leading dot hides a file, and a leading dash makes its name an option.
  return filenamify(Buffer.from(spaced).toString(), { replacement: '_', maxLength: 4096 })
    .replace(/^[.\s-]+/, '')
    .trim();
}

export function expandHome(path: string): string {
  return path.replace(/^~(?=$|[\\/])/, homedir());
}

function fitName(name: string): string {
  const extension = extname(name).slice(0, 12);
  return (
    fitBytes(name.slice(0, name.length - extname(name).length), NAME_BYTES - Buffer.byteLength(extension)).trimEnd() +
    extension
  );
}

/** Where a video goes. A name that is too long loses the end of its title, not its height or extension. */
export function targetPath(folder: string, template: string | undefined, fields: NameFields): string {
  const pattern = template ?? (fields.height ? '%(title)s-%(height)sp.%(ext)s' : '%(title)s.%(ext)s');
  const fill = (title: string): string =>
    resolve(
      expandHome(folder),
      fillTemplate(expandHome(pattern), { ...fields, title }, (value) => safeName(value) || 'video'),
    );
  const title = fitBytes(safeName(String(fields.title ?? '')), NAME_BYTES);
  const excess = Buffer.byteLength(basename(fill(title))) - NAME_BYTES;
  const path = fill(excess > 0 ? fitBytes(title, Math.max(16, Buffer.byteLength(title) - excess)) : title);
  return join(dirname(path), fitName(basename(path)));
}

/** A path's name with something else in place of its extension. */
export function withSuffix(path: string, suffix: string): string {
  return path.slice(0, path.length - extname(path).length) + suffix;
}

/** `Title.mp4`, `Title (2).mp4`, `Title (3).mp4`… */
export function* numberedPaths(path: string): Generator<string, never> {
  yield path;
  for (let number = 2; ; number++) yield withSuffix(path, ` (${number})${extname(path)}`);
}
