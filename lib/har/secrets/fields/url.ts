import { percentDecoded } from '../../../base/text/printable';
import type { Visitor } from './field';

const PARAM = /((?:^|[?&~#])([\w.[\]%$:-]{1,80})=)([^&#]{1,16384})/g;
const PATH_PARAM = /(;(\w{0,20}(?:sessionid|sessid|sid|token))=)([\w.!%-]{1,4096})/gi;
/** The characters of RFC 3986, less the brackets and quotes that end a URL in prose. */
const WORD = /[\w.~:/?#[\]@!$&*+,;=%|-]{8,32768}/g;
/** Operators of code, which no URL has. Base64's padding ends a value. */
const CODE = /&&|\|\||!=|==[^&#~=]|===/;

/** For text that is known to be one URL or one form. */
export function editUrl(url: string, visit: Visitor): string {
  const editParam = (whole: string, before: string, name: string, raw: string): string => {
    const field = { name: percentDecoded(name), syntax: 'param' as const };
    const value = percentDecoded(raw.replaceAll('+', ' '));
    const edited =
      (raw.includes('+') ? visit.field({ ...field, value: percentDecoded(raw) }) : undefined) ??
      visit.field({ ...field, value }) ??
      visit.inner(value);
    return edited === undefined ? whole : before + encodeURIComponent(Buffer.from(edited).toString());
  };
  return url.replace(PATH_PARAM, editParam).replace(PARAM, editParam);
}

/** Edits each word of a text that can be read as a URL with a query, or as a form. */
export function editUrlsIn(text: string, edit: (url: string) => string): string {
  if (!text.includes('=')) return text;
  return text.replace(WORD, (word) => (word.includes('=') && !CODE.test(word) ? edit(word) : word));
}
