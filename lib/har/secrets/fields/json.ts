import { tryJson } from '../../../base/text/json';
import { wordsIn } from '../../../base/text/words';
import { hintOf } from '../finding/kinds';

/** A string or number in JSON text, and where it stands. */
export interface JsonLeaf {
  /** Its key, its list's key, or the name that it is paired with. */
  name: string;
  value: string;
  isNumber: boolean;
  /** The secret name of an object around it. */
  under?: string;
  start: number;
  end: number;
  /** The leaves of its object, itself included. */
  siblings: JsonLeaf[];
}

interface Scope {
  isList: boolean;
  name: string;
  key: string;
  under?: string;
  leaves: JsonLeaf[];
}

const TOKEN = /"[^"\\\n]*(?:\\.[^"\\\n]*){0,100000}"(\s*:)?|-?\d[\d.eE+-]*|[[\]{}]/g;
/** Also JSON by lines, in server-sent events, and behind Socket.IO's number or a guard against inclusion. */
export const JSON_START = /^\ufeff?\s*(?:\)\]\}',?\s*|\d+(?:\/[\w/-]*,\d*)?|a)?(?:\[|\{\s*")|^(?:data|event|id):/;

/** Renames the values whose meaning is in a sibling: `{name, value}`, `[name, value]` and a private JWK's members. */
function nameBySiblings({ isList, leaves, name }: Scope): void {
  const [first, second] = leaves;
  if (isList) {
    if (
      leaves.length === 2 &&
      first &&
      second &&
      /^[a-z_-]+$/i.test(first.value) &&
      !hintOf(name) &&
      hintOf(first.value)
    )
      second.name = first.value;
    return;
  }
  const label = leaves.find((leaf) => /^(name|key|field|id|type)$/i.test(leaf.name) && hintOf(leaf.value.slice(0, 60)));
  const isJwk = leaves.some((leaf) => leaf.name === 'kty');
  for (const leaf of leaves) {
    if (label && /^(value|val)$/i.test(leaf.name)) leaf.name = label.value;
    else if (isJwk && /^(d|p|q|dp|dq|qi|k)$/.test(leaf.name)) leaf.name = 'private_key';
    else if (/^(session|auth)$/i.test(name) && /^(id|key|value)$/.test(leaf.name)) leaf.name = `${name}_${leaf.name}`;
  }
}

/** Reads the text and not a parsed value, so that an edit leaves its layout and its large numbers as they are. */
export function jsonLeaves(text: string): JsonLeaf[] {
  const all: JsonLeaf[] = [];
  const outer: Scope[] = [];
  let scope: Scope = { isList: true, name: '', key: '', leaves: [] };
  for (const { 0: token, 1: colon, index: start } of text.matchAll(TOKEN)) {
    const name = scope.isList ? scope.name : scope.key;
    if (token === '{' || token === '[') {
      const isSecret = token === '{' && hintOf(name)?.isSure && !/(^|-)pins?$/.test(wordsIn(name));
      outer.push(scope);
      scope = { isList: token === '[', name, key: '', under: isSecret ? name : scope.under, leaves: [] };
    } else if (token === '}' || token === ']') {
      nameBySiblings(scope);
      scope = outer.pop() ?? { ...scope, leaves: [] };
    } else if (colon) scope.key = token.slice(1, -colon.length - 1);
    else {
      const isNumber = token[0] !== '"';
      const value = isNumber ? token : token.includes('\\') ? String(tryJson(token) ?? '') : token.slice(1, -1);
      const leaf = {
        name,
        value,
        isNumber,
        under: scope.under,
        start,
        end: start + token.length,
        siblings: scope.leaves,
      };
      scope.leaves.push(leaf);
      all.push(leaf);
    }
  }
  return all;
}
