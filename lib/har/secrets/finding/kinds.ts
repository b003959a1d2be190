import { wordsIn } from '../../../base/text/words';
import { isSecretName, isSecretParam } from './names';

export type SecretKind =
  | 'password'
  | 'token'
  | 'API key'
  | 'cookie'
  | 'JWT signature'
  | 'OAuth code'
  | 'private key'
  | 'URL signature'
  | 'named value';

export interface Finding {
  value: string;
  kind: SecretKind;
}

/** What a name says of its value. A sure name means nothing else, as `password` does and `session` does not. */
export interface Hint {
  kind: SecretKind;
  isSure: boolean;
}

const SURE: [RegExp, SecretKind][] = [
  [
    /(passw(or)?d|passwort|passcode|pass-?phrase|mnemonic|seed-phrase|(^|-)(pwd?|pin|pin-code|t?otp|cvv|cvc))s?(-?\d|-confirm\w*|-hash)?$|(recovery|backup|mfa|otp|security|verification)-codes?$/,
    'password',
  ],
  [/(private|signing|encryption)-?keys?(-pem)?$/, 'private key'],
  [/code-?verifier$|(auth|authorization|device)-code$/, 'OAuth code'],
  [/(api|access|secret|auth|license|subscription)-?keys?$/, 'API key'],
  [/(token|secret|credential|jwt)s?\d?$|sess(ion)?-?(id|key)$|saml-?response$|client-assertion$/, 'token'],
];
/** A place in a list, or a setting that is about a secret. */
const NO_SECRET =
  /(page|next|continuation|cursor|sync)-?token$|(^|-)(max|min|total|input|output|prompt|completion|num|has|is|show|forgot)-(tokens?|password|pin)s?$|-(placeholder|hint|error|message|text|timeout|ttl|policy|required|strength|algorithm|version|description)$/;
const MAX_CACHED_NAMES = 10_000;

const hints = new Map<string, Hint | undefined>();

function readName(name: string): Hint | undefined {
  const words = wordsIn(name).replace(/^-|-$/g, '');
  if (NO_SECRET.test(words)) return undefined;
  const kind = SURE.find(([pattern]) => pattern.test(words))?.[1];
  if (kind) return { kind, isSure: true };
  if (!isSecretName(name)) return undefined;
  return /passw|(^|-)pass$/.test(words)
    ? { kind: 'password', isSure: words === 'pass' }
    : { kind: 'token', isSure: false };
}

export function hintOf(name: string, isParam = false): Hint | undefined {
  if (hints.size > MAX_CACHED_NAMES) hints.clear();
  if (!hints.has(name)) hints.set(name, readName(name));
  const hint = hints.get(name);
  const signsUrl = !hint && isParam && isSecretParam(name) && !isSecretName(name);
  return signsUrl ? { kind: 'URL signature', isSure: false } : hint;
}
