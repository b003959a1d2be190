import { ReeltakeError } from '../../../base/errors';
import { fitBytes } from '../../../base/text/printable';

const NAME_FIELDS = [
  'title',
  'fulltitle',
  'id',
  'display_id',
  'ext',
  'width',
  'height',
  'resolution',
  'fps',
  'vcodec',
  'acodec',
  'tbr',
  'filesize',
  'language',
  'protocol',
  'duration',
  'duration_string',
  'format_id',
  'webpage_url',
  'webpage_url_domain',
  'extractor',
  'extractor_key',
  'autonumber',
  'playlist',
  'playlist_index',
  'playlist_title',
  'playlist_count',
  'upload_date',
] as const;
/** These depend on the file's name, or may hold a token, so they cannot be part of one. */
const PRINT_FIELDS = [...NAME_FIELDS, 'filename', 'filepath', 'url', 'urls', 'thumbnail'] as const;

export type NameFields = Partial<Record<(typeof PRINT_FIELDS)[number], string | number>>;

const DIALECTS = {
  '-o': { fields: NAME_FIELDS, conversions: /^[sdifB]$/ },
  '--print': { fields: PRINT_FIELDS, conversions: /^[sdifBj]$/ },
};
type Flag = keyof typeof DIALECTS;

const PLACEHOLDER = /(%%|%\([^)]*\)[-0]?\d{0,3}(?:\.\d{1,3})?[a-zA-Z]?)/;
const PARTS = /^%\(([^&|]*)(?:&([^|]*))?(?:\|(.*))?\)([-0]?)(\d*)(?:\.(\d+))?(.?)$/s;

/** `%(NAME,NAME&REPLACEMENT|FALLBACK)05.2f` */
interface Placeholder {
  names: (keyof NameFields)[];
  replacement?: string;
  fallback: string;
  flag: string;
  width: number;
  precision?: number;
  conversion: string;
}

function parsePlaceholder(text: string): Placeholder {
  const [, names = '', replacement, fallback = 'NA', flag = '', width, precision, conversion = ''] =
    PARTS.exec(text) ?? [];
  return {
    ...{ replacement, fallback, flag, conversion },
    names: names.split(',') as Placeholder['names'],
    width: Number(width),
    precision: precision === undefined ? undefined : Number(precision),
  };
}

function refuse(flag: Flag, what: string): never {
  throw new ReeltakeError(
    'bad-input',
    `${flag} does not support ${what}. Use %(FIELD)s or %(FIELD)d, with: ${DIALECTS[flag].fields.join(', ')}.`,
  );
}

function checkPlaceholders(flag: Flag, template: string): void {
  const { fields, conversions } = DIALECTS[flag];
  for (const [index, part] of template.split(PLACEHOLDER).entries()) {
    if (index % 2 === 0 && part.includes('%(')) refuse(flag, 'an unclosed "%("');
    if (index % 2 === 0 || part === '%%') continue;
    const { names, conversion, replacement = '' } = parsePlaceholder(part);
    const isKnown = names.every((name) => fields.some((field) => field === name));
    if (!isKnown || !conversions.test(conversion) || /[{}]/.test(replacement.replaceAll('{}', ''))) refuse(flag, part);
  }
}

/** The kinds of file that yt-dlp lets `-o TYPE:` and `-P TYPE:` name. */
export const TYPE_PREFIX =
  /^((?:(?:default|home|temp|chapter|subtitle|thumbnail|description|annotation|infojson|link|pl_[a-z]+),?)+):/i;

/** Refuses, by name, the parts of yt-dlp's template language that we lack. */
export function checkTemplate(template: string): void {
  if (!template.trim()) refuse('-o', 'an empty name');
  if (template === '-') refuse('-o', '"-" (writing to stdout), since a file is verified before it counts');
  const type = TYPE_PREFIX.exec(template)?.[0];
  if (type) refuse('-o', `the "${type}" prefix`);
  checkPlaceholders('-o', template);
}

/** Checks what `--print` was given, and returns it as a template: `title,id` means a line for each. */
export function printTemplate(text: string): string {
  const stage = /^(pre_process|after_filter|video|before_dl|post_process|after_move|after_video|playlist):/.exec(text);
  if (stage) refuse('--print', `the "${stage[0]}" prefix`);
  const isFieldList = /^\w+=?(,\w+=?)*$/.test(text);
  const lineFor = (name: string): string =>
    name.endsWith('=') ? `${name.slice(0, -1)} = %(${name.slice(0, -1)})j` : `%(${name})s`;
  const template = isFieldList ? text.split(',').map(lineFor).join('\n') : text;
  checkPlaceholders('--print', template);
  return template;
}

/** With a plain `s`, counters are padded so that names sort in order. */
function counterDigits(name: keyof NameFields, { playlist_count: count }: NameFields): number {
  return name === 'autonumber' ? 5 : name === 'playlist_index' ? String(count ?? 0).length : 0;
}

function convert(value: string | number, { conversion, precision }: Placeholder): string | undefined {
  const text = String(value);
  if (conversion === 'j') return JSON.stringify(value);
  if (conversion === 'B') return precision === undefined ? text : fitBytes(text, precision);
  if (conversion === 's') return [...text].slice(0, precision).join('');
  if (!text || !Number.isFinite(Number(value))) return undefined;
  if (conversion === 'f') return Number(value).toFixed(Math.min(precision ?? 6, 20));
  return String(Math.trunc(Number(value))).padStart(precision ?? 0, '0');
}

function fillPlaceholder(placeholder: Placeholder, fields: NameFields, clean: (value: string) => string): string {
  const { names, replacement, fallback, flag, width, precision, conversion } = placeholder;
  const name = names.find((one) => fields[one] !== undefined);
  const raw = name && fields[name];
  if (name === undefined || raw === undefined) return fallback;
  const value = typeof raw === 'string' ? clean(raw) : raw;
  const text = convert(replacement?.replaceAll('{}', () => String(value)) ?? value, placeholder);
  if (text === undefined) return fallback;
  if (!width && precision === undefined && conversion === 's' && replacement === undefined)
    return text.padStart(counterDigits(name, fields), '0');
  return flag === '-' ? text.padEnd(width) : text.padStart(width, flag || ' ');
}

/**
 * `clean` makes a field's text safe, so that only the template's own slashes make folders.
 * `expand` is for the template's own text, and never sees a field's: a title of "$HOME" stays as it is.
 */
export function fillTemplate(
  template: string,
  fields: NameFields,
  clean: (value: string) => string,
  expand = (text: string, _isStart: boolean): string => text,
): string {
  const fill = (part: string, index: number): string => {
    if (index % 2 === 0) return expand(part, index === 0);
    return part === '%%' ? '%' : fillPlaceholder(parsePlaceholder(part), fields, clean);
  };
  return template.split(PLACEHOLDER).map(fill).join('');
}

/** The part of a template before its first field, which is known before any page is read. */
export const fixedStart = (template: string): string => template.split(PLACEHOLDER, 1)[0] ?? '';
