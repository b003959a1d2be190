import { wordsIn } from '../../../base/text/words';
import type { Field } from '../fields/field';
import { hasPlaceholder } from '../placeholder';
import { type Hint, hintOf, type SecretKind } from './kinds';
import { isDistinctive, isEpoch, isPath, looksRandom } from './names';

/** Members of a secret object that only describe it. */
const DESCRIBES =
  /(^|-)(ids?|name|user|username|login|email|type|kind|label|title|scopes?|roles?|url|uri|status|provider|alg|algorithm|kid|kty|crv|use|n|e|x|y|symbol|address|count|length|ttl|at|in|date|time|created|updated|exp|expir\w+|version|region|description|message|error|hint|placeholder)$/;
const NOT_A_VALUE = /^(true|false|null|undefined|\*+|•+)$|\$\{|\{\{|^(https?:|data:)|^\d{4}-\d\d-\d\d(T|$)|PRIVATE KEY/;
/** As in `current-password` or `auth.token.label`: a name for a secret, not one. */
const NAMES_A_SECRET = /^[a-z_.: -]*(passw|token|secret|credential|session|auth|csrf|xsrf|key|sign)[a-z_.: -]*$/i;

/** Whether replacing it in every body leaves ordinary text alone. */
export function isReplaceable(value: string, kind: SecretKind): boolean {
  if (NAMES_A_SECRET.test(value) && /^(\w+-)?(passw\w+|(access|refresh)_token)$/i.test(value)) return false;
  return isDistinctive(value) || (kind === 'password' && value.length >= 6 && /[^\p{L}\d\s]/u.test(value));
}

/** Not words, a date or a label with a number. */
export function looksLikeToken(value: string): boolean {
  if (!isDistinctive(value) || /\s/.test(value) || /^[A-Z]{2,10}-\d{1,6}$/.test(value)) return false;
  return /\d/.test(value) || looksRandom(value);
}

/** `code` is also a status, a country and a coupon. It is a secret only beside `state`, `redirect_uri` or a verifier. */
function isOAuthCode({ value, syntax }: Field, context: () => string): boolean {
  if (value.length < 6 || /\s/.test(value)) return false;
  const isMixed = /[a-z]/.test(value) && (looksLikeToken(value) || /[a-z][A-Z].*[a-z][A-Z]/.test(value));
  if (syntax === 'param' && (looksRandom(value) || (isMixed && /[?&#]state=|callback/.test(context())))) return true;
  if (syntax === 'source' || syntax === 'line' || !(isMixed || looksLikeToken(value))) return false;
  return (
    /authorization_code|verifier|redirect_?uri/i.test(context()) || (looksRandom(value) && /\bstate"/.test(context()))
  );
}

function isSentSecret({ value, name, syntax, isNumber }: Field, { kind, isSure }: Hint): boolean {
  if (isSure) return kind === 'password' || value.length > 3 || Boolean(isNumber && !/s$/.test(name));
  if (kind === 'password') return !isNumber && !/^(on|off|yes|no|\d)$/.test(value);
  if (isNumber) return false;
  return (
    looksLikeToken(value) || (isDistinctive(value) && syntax === 'param' && name !== 'key' && !/\s|-\d+$/.test(value))
  );
}

/** In a response, a secret's name also stands over its label, its translation and its rules. */
function isReceivedSecret({ value, name, syntax, isNumber }: Field, { kind, isSure }: Hint): boolean {
  if (isNumber) return isSure && /^\d{4,}$/.test(value) && !isEpoch(value) && !/tokens$/i.test(name);
  if (NAMES_A_SECRET.test(value) && !looksRandom(value)) return false;
  if (looksLikeToken(value) || (/^[\w-]{12,}$/.test(value) && /(.*-){2}/.test(value) && kind !== 'password'))
    return true;
  if (!isSure || !/^[ -~]+$/.test(value)) return false;
  const isData = syntax !== 'source' && syntax !== 'line';
  if (/\s/.test(value))
    return (
      isData && (/[a-z]\d+[a-z]/i.test(value) || (/phrase|mnemonic/i.test(name) && /^([a-z]+ ){3,}[a-z]+$/.test(value)))
    );
  if (/^[A-Z][a-z-]+[:.!*]*$|^[a-z]\w*(\.[a-z]\w*)+$/.test(value)) return false;
  return isData && (isReplaceable(value, kind) || (value.length >= 4 && /\d/.test(value)));
}

/** The kind of secret that a field holds, if any. `isSent` is for what the visitor sent. `context` gives the text around it. */
export function secretKindOf(field: Field, isSent: boolean, context: () => string): SecretKind | undefined {
  const { name, under, syntax, isNumber } = field;
  const value = field.value.replace(/^(basic|bearer) (?=\S+$)/i, '');
  if (value !== field.value) return secretKindOf({ ...field, value }, isSent, context);
  if (name === 'code' && !hasPlaceholder(value) && isOAuthCode(field, context)) return 'OAuth code';
  const own = hintOf(name, syntax === 'param');
  const hint = own ?? (under && !DESCRIBES.test(wordsIn(name)) ? hintOf(under) : undefined);
  if (!hint || !value || hasPlaceholder(value)) return undefined;
  const isTyped = isSent && own?.isSure && own.kind === 'password';
  if (isTyped ? /^(true|false)$/.test(value) : NOT_A_VALUE.test(value) || isPath(value)) return undefined;
  if (!own && isNumber && value.length < (isSent ? 4 : 6)) return undefined;
  return (isSent ? isSentSecret(field, hint) : isReceivedSecret(field, hint)) ? hint.kind : undefined;
}

/** A cookie that is a setting, a name or a choice is data, which the page may show. */
export function isSecretCookie(name: string, value: string, isHttpOnly: boolean): boolean {
  if (hintOf(name) || /remember|login|identity/i.test(name))
    return isDistinctive(value) && !/^[^@\s]+@\S+$/.test(value);
  if (/^[[{]/.test(value)) return false;
  const turns = value.match(/\d[a-z]|[a-z]\d/gi)?.length ?? 0;
  return looksRandom(value) || (looksLikeToken(value) && (isHttpOnly ? turns > 0 : turns >= 3 && value.length >= 12));
}
