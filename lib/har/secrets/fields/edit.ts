import { tryJson } from '../../../base/text/json';
import { editBinary } from './binary';
import { type FieldEdit, type Splice, spliced, type Visitor } from './field';
import { JSON_START, jsonLeaves } from './json';
import { editMarkup } from './markup';
import { editUrl, editUrlsIn } from './url';

const FORM_PART =
  /(; name="([^"\r\n]{1,80})"[^\r\n]{0,300}\r\n(?:[\w-]+: [^\r\n]{1,200}\r\n){0,4}\r\n)([\s\S]*?)(?=\r\n--|$)/g;
const GRAPHQL = /^\s*(?:#.*\s+)*(?:(?:mutation|query|subscription)\b[^{]*)?\{\s*[_A-Za-z]/;
/** A name with the string or number that it is given. Other strings and comments are matched only to be stepped over. */
const GRAPHQL_TOKEN =
  /(\b(\w+)\s*:\s*)(?:"""([\s\S]*?)"""|("(?:[^"\\\n]|\\.)*")|(-?\d[\d.]*))|"(?:[^"\\\n]|\\.)*"|#.*/g;
/** A header in a STOMP or SIP frame, or a line of a settings file. */
const LINE =
  /^([ \t]*(?:export )?([\w.-]{2,60})(?:: ?| ?= ?)(?:(?:Bearer|Basic|Token) )?(["']?))([^\s"'&;,{(]{1,4096})(?=\3\r?$)/gm;
/** JSON behind a frame's head: STOMP's headers, a topic, or the row number of a React Server Component. */
const JSON_IN_LINE = /(?:\{\s*"|\[\s*["[{]).*[\]}]/g;
const MAX_DEPTH = 4;

function editJson(text: string, visit: Visitor): string {
  const splices = jsonLeaves(text).flatMap(({ name, value, isNumber, under, start, end }): Splice | [] => {
    const edited = visit.field({ name, value, isNumber, under, syntax: 'json' }) ?? visit.inner(value);
    return edited === undefined ? [] : { start, end, text: isNumber ? edited : JSON.stringify(edited) };
  });
  return spliced(text, splices);
}

function editGraphql(text: string, visit: Visitor): string {
  return text.replace(
    GRAPHQL_TOKEN,
    (whole, before?: string, name = '', block?: string, quoted?: string, number?: string) => {
      if (!before) return whole;
      const value = block ?? number ?? String(tryJson(quoted ?? '') ?? '');
      const edited = visit.field({ name, value, syntax: 'source', isNumber: number !== undefined });
      return edited === undefined ? whole : before + (number ? edited : `"${edited}"`);
    },
  );
}

/** Text of no known format has fields only in what parses by itself: a line, JSON, or a URL, as in a playlist. */
function editLines(text: string, visit: Visitor): string {
  const lined = text.replace(
    LINE,
    (_, before: string, name: string, _quote: string, value: string) =>
      before + (visit.field({ name, value, syntax: 'line' }) ?? value),
  );
  const bodyAt = lined.search(/\r?\n\r?\n\s*[[{<]/);
  if (bodyAt >= 0) {
    const body = lined.slice(bodyAt);
    return editLines(lined.slice(0, bodyAt), visit) + (visit.inner(body) ?? body);
  }
  const withJson = lined.replace(JSON_IN_LINE, (json) =>
    tryJson(json) || /":\s*"/.test(json) ? editJson(json, visit) : json,
  );
  return editUrlsIn(withJson, (url) => editUrl(url, visit));
}

function editDocument(text: string, edit: FieldEdit, depth: number): string {
  const visit = visitorOf(edit, depth);
  if (JSON_START.test(text)) return editJson(text, visit);
  if (/^\s*--.*\r\n/.test(text))
    return text.replace(
      FORM_PART,
      (_, before: string, name: string, value: string) =>
        before + (visit.field({ name, value, syntax: 'part' }) ?? visit.inner(value) ?? value),
    );
  if (/^\ufeff?\s*</.test(text) || /<(script|input|meta|a|form|div)\s[^<>]*=/i.test(text))
    return editMarkup(text, visit, (json) => editJson(json, visit));
  if (GRAPHQL.test(text)) return editGraphql(text, visit);
  const isOneUrl = !/[\s"<]/.test(text) && (!depth || /^(https?:|wss?:|\/)/.test(text));
  return isOneUrl && text.includes('=') ? editUrl(text, visit) : editLines(text, visit);
}

function visitorOf(edit: FieldEdit, depth: number): Visitor {
  return {
    field: edit,
    inner(value) {
      if (depth >= MAX_DEPTH || value.length < 6 || !/[=:<]|\["/.test(value)) return undefined;
      const edited = editDocument(value, edit, depth + 1);
      return edited === value ? undefined : edited;
    },
  };
}

/** Visits each named value of a URL, a body or a frame, at any depth, and gives the text with the edits made. */
export const editFields = (text: string, edit: FieldEdit): string => editDocument(text, edit, 0);

/** As `editFields`, for bytes given as Latin-1. Their length stays the same. */
export const editBinaryFields = (bytes: string, edit: FieldEdit): string => editBinary(bytes, visitorOf(edit, 0));
