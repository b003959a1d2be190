import { tryJson } from '../../base/text/json';
import { percentDecoded } from '../../base/text/printable';
import { JSON_START, jsonLeaves } from './json-fields';
import { withoutEntities } from './spellings';

/** A value under a name, decoded. `source` is a literal in a script or a query, such as GraphQL's. */
export interface Field {
  name: string;
  value: string;
  syntax: 'json' | 'param' | 'markup' | 'part' | 'source';
  isNumber?: boolean;
  /** The secret name of an object around it. */
  under?: string;
}

/** Gives a field's new value, which must need no escaping, or undefined to leave it. */
export type FieldEdit = (field: Field) => string | undefined;

const PARAM = /((?:^|[?&~#]|&amp;|\\u0026)([\w.[\]%$:-]{1,80})=)([^&"`\s<>\\#]{1,16384})/g;
const PATH_PARAM = /(;(\w{0,20}(?:sessionid|sessid|sid|token))=)([\w.!%-]{1,4096})/gi;
const PROPERTY =
  /(?<![\w$-])(([\w$-]{2,60})\\?["']?\s{0,4}[:=]\s{0,4})(?:"((?:[^"\\\n]|\\.){1,4096})"|'([^'\\\n]{1,4096})'|\\"([^"\\\n]{1,4096})\\")/g;
const GRAPHQL_NUMBER = /([(,\s{](\w{2,60}):\s{0,4})(\d{3,40})(?=[\s,)}])/g;
/** A header in a STOMP frame, or a line of a settings file. */
const LINE = /^(([\w.-]{2,60})(?:: ?| ?= ?))([^\s"'&;,{(]{1,4096})$/gm;
const FORM_PART = /(; name="([^"\r\n]{1,80})"\r\n(?:[\w-]+: [^\r\n]{1,200}\r\n){0,4}\r\n)([^\r\n]{1,65536})/g;
const ELEMENT =
  /(<(?:[\w.-]{1,30}:)?([\w.-]{1,60})(\s[^<>]{0,500})?>\s{0,80}(?:<!\[CDATA\[)?)([^<\s][^<]{0,4096}?)(?=\s{0,80}(?:\]\]>)?<\/)/g;
const NAMED_TAG = /<[\w:]{1,40}\s[^<>]{0,2000}?\b(?:content|value)=[^<>]{1,5000}>/gi;
const TAG_VALUE = /(\s(?:content|value)=)(?:"([^"]+)"|'([^']+)'|([^"'\s>]+))/i;
const JSON_SCRIPT = /(<script\b[^<>]{0,200}json[^<>]{0,200}>)([^<]+)/gi;
const MAX_DEPTH = 3;

const nameAttribute = (tag = ''): string | undefined => /\s(?:name|key)=["']?([\w.[\]$:-]+)/i.exec(tag)?.[1];

/** A value may be a document itself, as GraphQL is in JSON, and JSON in a form. */
function editInner(value: string, edit: FieldEdit, depth: number): string | undefined {
  if (depth >= MAX_DEPTH || value.length < 6 || !/["=<(]/.test(value)) return undefined;
  const edited = editFields(value, edit, depth + 1);
  return edited === value ? undefined : edited;
}

function editJson(text: string, edit: FieldEdit, depth: number): string {
  let result = '';
  let copied = 0;
  for (const { name, value, isNumber, under, start, end } of jsonLeaves(text)) {
    const edited = edit({ name, value, isNumber, under, syntax: 'json' }) ?? editInner(value, edit, depth);
    if (edited === undefined) continue;
    result += text.slice(copied, start) + (isNumber ? edited : JSON.stringify(edited));
    copied = end;
  }
  return result + text.slice(copied);
}

function editParams(text: string, edit: FieldEdit, depth: number): string {
  const isWhole = !/[\s<"]/.test(text);
  const editParam = (whole: string, before: string, name: string, written: string): string => {
    // Within a page, an apostrophe ends the URL's string.
    const raw = isWhole ? written : (written.split("'", 1)[0] ?? '');
    const field = { name: percentDecoded(name), syntax: 'param' as const };
    const value = percentDecoded(raw.replaceAll('+', ' '));
    const edited =
      (raw.includes('+') ? edit({ ...field, value: percentDecoded(raw) }) : undefined) ??
      edit({ ...field, value }) ??
      editInner(value, edit, depth);
    return edited === undefined
      ? whole
      : before + encodeURIComponent(Buffer.from(edited).toString()) + written.slice(raw.length);
  };
  return text.replace(PATH_PARAM, editParam).replace(PARAM, editParam);
}

function editMarkup(text: string, edit: FieldEdit, depth: number): string {
  const isXml = !/<(!doctype html|html|body|div|p|script|form)\b/i.test(text);
  const editTag = (tag: string): string =>
    tag.replace(TAG_VALUE, (whole, before: string, double?: string, single?: string, bare?: string) => {
      const name = /\stype=["']?password/i.test(tag) ? 'password' : (nameAttribute(tag) ?? '');
      const edited = edit({ name, value: withoutEntities(double ?? single ?? bare ?? ''), syntax: 'markup' });
      return edited === undefined ? whole : `${before}"${edited}"`;
    });
  const edited = text
    .replace(NAMED_TAG, editTag)
    .replace(JSON_SCRIPT, (_, tag: string, json: string) => tag + editJson(json, edit, depth));
  if (!isXml) return edited;
  return edited.replace(ELEMENT, (whole, before: string, name: string, attributes: string, value: string) => {
    const hidden = edit({ name: nameAttribute(attributes) ?? name, value: withoutEntities(value), syntax: 'markup' });
    return hidden === undefined ? whole : before + hidden;
  });
}

function editSource(text: string, edit: FieldEdit): string {
  const editBare = (isNumber: boolean) => (_: string, before: string, name: string, value: string) =>
    before + (edit({ name, value, syntax: 'source', isNumber }) ?? value);
  const edited = text
    .replace(PROPERTY, (whole, before: string, name: string, double?: string, single?: string, escaped?: string) => {
      const value = double?.includes('\\')
        ? String(tryJson(`"${double}"`) ?? double)
        : (double ?? single ?? escaped ?? '');
      const hidden = edit({ name, value, syntax: 'source' });
      const quote = double ? '"' : single ? "'" : '\\"';
      return hidden === undefined ? whole : before + quote + hidden + quote;
    })
    .replace(LINE, editBare(false));
  return /^\s*(mutation|query|subscription|\{)/.test(text) ? edited.replace(GRAPHQL_NUMBER, editBare(true)) : edited;
}

/** Visits each named value of a URL, a body or a frame, at any depth, and gives the text with the edits made. */
export function editFields(text: string, edit: FieldEdit, depth = 0): string {
  if (JSON_START.test(text)) {
    const json = editJson(text, edit, depth);
    // A script may begin as JSON does.
    if (/[\]}"]\s*$/.test(text.slice(-20))) return json;
    text = json;
  }
  const parts = text.replace(FORM_PART, (_, before: string, name: string, value: string) => {
    return before + (edit({ name, value, syntax: 'part' }) ?? editInner(value, edit, depth) ?? value);
  });
  const params = editParams(parts, edit, depth);
  if (!/[\s"'<(]/.test(text)) return params;
  return editSource(text.includes('<') ? editMarkup(params, edit, depth) : params, edit);
}
