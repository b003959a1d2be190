import { escapeHtml } from '../../../base/text/printable';
import { withoutEntities } from '../encodings/spellings';
import { type Splice, spliced, type Visitor } from './field';
import { editScript } from './script';

interface Attribute {
  name: string;
  /** Of its value, inside any quotes. */
  start: number;
  end: number;
}

/** Visits the attributes, text and inline scripts of HTML or XML. `editJson` takes the scripts that hold data. */
export function editMarkup(text: string, visit: Visitor, editJson: (json: string) => string): string {
  const { Tokenizer }: typeof import('htmlparser2') = require('htmlparser2');
  const isXml = !/<(!doctype html|html|body|div|p|script|form)\b/i.test(text);
  const splices: Splice[] = [];
  let tag = '';
  let attributes: Attribute[] = [];
  const textOf = ({ start, end }: Attribute): string => withoutEntities(text.slice(start, end));
  const attribute = (pattern: RegExp): string | undefined =>
    attributes.filter(({ name }) => pattern.test(name)).map(textOf)[0];
  const splice = (start: number, end: number, edited: string | undefined): void => {
    if (edited !== undefined && edited !== text.slice(start, end)) splices.push({ start, end, text: edited });
  };

  function editAttribute(own: Attribute): void {
    const value = textOf(own);
    const isPassword = attribute(/^type$/)?.toLowerCase() === 'password';
    const label = isPassword ? 'password' : (attribute(/^(name|key)$/) ?? '');
    const isValue = /^(value|content)$/.test(own.name);
    // Event handlers, and the directives of Alpine, Vue and htmx, are scripts.
    const isCode = /^(on|[xv]-|hx-|[:@])/.test(own.name) && value.includes("'");
    const field = { name: isValue ? label : own.name, value, syntax: isValue || isXml ? 'markup' : 'source' } as const;
    const edited = visit.field(field) ?? (isCode ? editScript(value, visit) : visit.inner(value));
    if (edited !== undefined && edited !== value) splice(own.start, own.end, escapeHtml(edited));
  }

  function editText(start: number, end: number, isRaw: boolean): void {
    const written = text.slice(start, end);
    if (tag === 'style') return;
    if (tag === 'script') {
      const type = attribute(/^type$/) ?? '';
      const isScript = /^$|script|module|babel/i.test(type);
      const edited = isScript
        ? editScript(written, visit)
        : /json|importmap/i.test(type)
          ? editJson(written)
          : visit.inner(written);
      splice(start, end, edited);
      return;
    }
    const value = isRaw ? written.trim() : withoutEntities(written.trim());
    const name = attribute(/^(name|key)$/) ?? tag.replace(/.*:/, '');
    const isField = value && tag && (isXml || tag === 'textarea');
    const edited = (isField ? visit.field({ name, value, syntax: 'markup' }) : undefined) ?? visit.inner(value);
    const from = start + written.length - written.trimStart().length;
    if (edited !== undefined) splice(from, from + written.trim().length, isRaw ? edited : escapeHtml(edited));
  }

  const endTag = (): void => attributes.filter(({ start, end }) => start < end).forEach(editAttribute);
  const skip = (): void => {};
  const tokenizer = new Tokenizer(
    { xmlMode: isXml, decodeEntities: false },
    {
      onopentagname(start, end) {
        [tag, attributes] = [isXml ? text.slice(start, end) : text.slice(start, end).toLowerCase(), []];
      },
      onattribname: (start, end) => attributes.push({ name: text.slice(start, end).toLowerCase(), start: 0, end: 0 }),
      onattribdata: (start, end) => Object.assign(attributes.at(-1) ?? {}, { start, end }),
      onopentagend: endTag,
      onselfclosingtag: endTag,
      onclosetag() {
        [tag, attributes] = ['', []];
      },
      ontext: (start, end) => editText(start, end, false),
      oncdata: (start, end, offset) => editText(start, end - offset, true),
      oncomment: (start, end, offset) => splice(start, end - offset, visit.inner(text.slice(start, end - offset))),
      ...{ onattribentity: skip, onattribend: skip, ondeclaration: skip, onend: skip },
      ...{ onprocessinginstruction: skip, ontextentity: skip },
    },
  );
  tokenizer.write(text);
  tokenizer.end();
  return spliced(text, splices);
}
