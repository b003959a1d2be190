import { ReeltakeError } from '../errors';

const FIELDS = [
  'title',
  'id',
  'ext',
  'width',
  'height',
  'resolution',
  'duration',
  'format_id',
  'webpage_url_domain',
  'extractor',
  'autonumber',
  'playlist_index',
  'playlist_title',
  'playlist_count',
] as const;

export type NameFields = Partial<Record<(typeof FIELDS)[number], string | number>>;

const PLACEHOLDER = /%%|%\(([^)]*)\)(0?\d{0,3})(?:\.(\d{1,3}))?([a-zA-Z]?)/g;

function refuse(what: string): never {
  throw new ReeltakeError(
    'bad-input',
    `-o does not support ${what}. Use %(FIELD)s or %(FIELD)d, with: ${FIELDS.join(', ')}.`,
  );
}

/** Refuses, by name, the parts of yt-dlp's template language that we lack. */
export function checkTemplate(template: string): void {
  if (!template.trim()) refuse('an empty name');
  if (template === '-') refuse('"-" (writing to stdout), since a file is verified before it counts');
  const type = /^(subtitle|thumbnail|description|infojson|chapter|temp|home|pl_\w+):/.exec(template)?.[0];
  if (type) refuse(`the "${type}" prefix`);
  for (const [whole, inner, , , conversion] of template.matchAll(PLACEHOLDER)) {
    if (inner === undefined) continue;
    const [name = ''] = inner.split('|', 1);
    if (!FIELDS.some((field) => field === name) || !/^[sdB]$/.test(conversion ?? '')) refuse(whole);
  }
  if (template.replace(PLACEHOLDER, '').includes('%(')) refuse('an unclosed "%("');
}

export function fitBytes(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  let fitted = '';
  for (const { segment } of new Intl.Segmenter().segment(text.slice(0, bytes * 2))) {
    if (Buffer.byteLength(fitted + segment) > bytes) break;
    fitted += segment;
  }
  return fitted;
}

/** `clean` makes a value safe, so that only the template's own slashes make folders. */
export function fillTemplate(template: string, fields: NameFields, clean: (value: string) => string): string {
  return template.replace(
    PLACEHOLDER,
    (_, inner: string | undefined, width: string, precision: string | undefined, conversion: string) => {
      if (inner === undefined) return '%';
      const [name, fallback = 'NA'] = inner.split('|');
      const value = fields[name as keyof NameFields];
      if (value === undefined) return clean(fallback);
      let text = clean(typeof value === 'number' ? String(Math.round(value)) : value);
      if (precision && conversion === 'B') text = fitBytes(text, Number(precision));
      else if (precision && conversion === 's') text = [...text].slice(0, Number(precision)).join('');
      return text.padStart(
        Number(width) || (name === 'autonumber' ? 5 : 0),
        width.startsWith('0') || !width ? '0' : ' ',
      );
    },
  );
}
