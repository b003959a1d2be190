import type { Options, Token } from 'acorn';
import { type Splice, spliced, type Visitor } from './field';

const acorn = (): typeof import('acorn') => require('acorn');

const OPTIONS: Options = { ecmaVersion: 'latest', allowHashBang: true, allowReturnOutsideFunction: true };

/** A token of a script. `value` is decoded. */
export interface ScriptToken {
  kind: 'string' | 'template' | 'regexp' | 'num' | 'comment' | 'name' | 'sign';
  value: string;
  start: number;
  end: number;
}

function tokenOf({ type, start, end, ...rest }: Token): ScriptToken {
  const { value } = rest as { value?: unknown };
  const isLiteral = /^(string|template|regexp|num)$/.test(type.label);
  const kind = isLiteral
    ? (type.label as ScriptToken['kind'])
    : type.keyword || type.label === 'name'
      ? 'name'
      : 'sign';
  return { kind, value: typeof value === 'string' ? value : type.label, start, end };
}

/** Undefined unless it parses, as a module or as a classic script. */
export function parseScript(code: string): ScriptToken[] | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    const tokens: ScriptToken[] = [];
    try {
      acorn().parse(code, {
        ...OPTIONS,
        sourceType,
        onToken: (token) => tokens.push(tokenOf(token)),
        onComment: (_isBlock, value, start, end) => tokens.push({ kind: 'comment', value, start, end }),
      });
      return tokens;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}

/** As far as it can be read: an attribute may hold only an expression, and a page may use syntax that is newer. */
function tokensOf(code: string): ScriptToken[] {
  const tokens: ScriptToken[] = [];
  try {
    const onComment: Options['onComment'] = (_isBlock, value, start, end) =>
      tokens.push({ kind: 'comment', value, start, end });
    for (const token of acorn().tokenizer(code, { ...OPTIONS, onComment })) tokens.push(tokenOf(token));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  return tokens;
}

/** The name in `name: "…"`, `name = "…"`, `x["name"] = "…"`, or a call such as `setItem("name", "…")`. */
function nameBefore(tokens: ScriptToken[], index: number): string | undefined {
  const [sign, name, third] = [1, 2, 3].map((back) => tokens[index - back]);
  if (sign?.kind !== 'sign' || !name) return undefined;
  if (sign.value === '=' && name.value === ']' && third?.kind === 'string') return third.value;
  if (sign.value === ',')
    return name.kind === 'string' && third?.value === '(' && /^set/.test(tokens[index - 4]?.value ?? '')
      ? name.value
      : undefined;
  // In `a ? token : "none"` the colon names nothing.
  const isKey = sign.value === ':' && (!third || third.kind === 'comment' || /^[{,]$/.test(third.value));
  return (isKey || sign.value === '=') && name.kind !== 'sign' ? name.value : undefined;
}

/** Visits the string literals of a page's inline script. */
export function editScript(code: string, visit: Visitor): string {
  const tokens = tokensOf(code);
  const splices = tokens.flatMap(({ kind, value, start, end }, index): Splice | [] => {
    if (kind !== 'string' && kind !== 'template' && kind !== 'comment') return [];
    const name = kind === 'comment' ? undefined : nameBefore(tokens, kind === 'template' ? index - 1 : index);
    const hidden = name === undefined ? undefined : visit.field({ name, value, syntax: 'source' });
    const edited = hidden ?? visit.inner(value);
    if (edited === undefined || (kind !== 'string' && hidden === undefined)) return [];
    return { start, end, text: kind === 'string' ? JSON.stringify(edited).replaceAll('</', '<\\/') : edited };
  });
  return spliced(code, splices);
}
