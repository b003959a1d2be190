import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import filenamify from 'filenamify';
import { extensionPattern } from '../../../base/bytes/extensions';
import { expandPath, expandVariables } from '../../../base/text/expand-path';
import { fitBytes } from '../../../base/text/printable';
import { fillTemplate, fixedStart, type NameFields } from './template';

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

export const expandHome = expandPath;

const OWN_EXTENSION = new RegExp(
  `\\.(${extensionPattern('video', 'sound', 'segment', 'other')}|mka|weba|ac3|vtt|srt|json|jpg|png|webp|gif|avif|svg)$`,
  'i',
);

/** Only one that we write counts: a template need have none, and the full stop in "Dr. Smith" starts none. */
export const extensionIn = (path: string): string => OWN_EXTENSION.exec(path)?.[0] ?? '';

function fitName(name: string): string {
  const extension = extensionIn(name);
  return fitBytes(withSuffix(name, ''), NAME_BYTES - Buffer.byteLength(extension)).trimEnd() + extension;
}

/** The deepest folder that `-P` and `-o` name before any page is read. */
export function outputFolder(folder: string, template = ''): string {
  return resolve(expandPath(folder), dirname(`${expandPath(fixedStart(template))}_`));
}

/** Where a video goes. A name that is too long loses the end of its title, not its height or extension. */
export function targetPath(folder: string, template: string | undefined, fields: NameFields): string {
  const pattern = template ?? (fields.height ? '%(title)s-%(height)sp.%(ext)s' : '%(title)s.%(ext)s');
  const clean = (value: string): string => fitBytes(safeName(value), NAME_BYTES).trimEnd() || 'video';
  const expand = (text: string, isStart: boolean): string => (isStart ? expandPath(text) : expandVariables(text));
  // An empty first field, as in `%(playlist|)s/…`, must not turn the name into a path from the root.
  const start = isAbsolute(expandPath(fixedStart(pattern))) ? '' : './';
  const fill = (title: string): string => {
    const name = fillTemplate(pattern, { ...fields, title, fulltitle: title }, clean, expand);
    return resolve(expandPath(folder), start + (/(^|[\\/])\.{0,2}$/.test(name) ? `${name}video` : name));
  };
  const title = clean(String(fields.title ?? ''));
  const excess = Buffer.byteLength(basename(fill(title))) - NAME_BYTES;
  const path = fill(excess > 0 ? fitBytes(title, Math.max(16, Buffer.byteLength(title) - excess)) : title);
  return join(dirname(path), fitName(basename(path)));
}

/** A path's name with something else in place of its extension. */
export function withSuffix(path: string, suffix: string): string {
  return path.slice(0, path.length - extensionIn(path).length) + suffix;
}

/** `Title.mp4`, `Title (2).mp4`, `Title (3).mp4`… */
export function* numberedPaths(path: string): Generator<string, never> {
  yield path;
  for (let number = 2; ; number++) yield withSuffix(path, ` (${number})${extensionIn(path)}`);
}
