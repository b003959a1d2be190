import { isUtf8 } from 'node:buffer';
import { escapeRegExp, percentDecoded } from '../../base/text/printable';
import { cookiePairs } from '../../web/http/cookies/cookie';
import type { HeaderMap } from '../../web/http/types';
import { base64Cores, base64Texts, editBase64 } from './base64';
import { Expiries } from './expiry';
import { editFields, type Field } from './fields';
import { isSecretHeader, secretsInHeaders, secretsInMediaUrl, secretsInText } from './find';
import { digestOf, findPinned, type Pinned } from './integrity';
import { isReplaceable, secretKindOf } from './judge';
import { type Finding, hintOf, type SecretKind } from './kinds';
import { BARE_NUMBER, BARE_PLACEHOLDER, hasPlaceholder, JWT, placeholderFor } from './placeholder';
import { Replacer } from './replacer';
import { countKinds, type SecretReport } from './report';
import { anySpelling, spellings, withoutEscapes } from './spellings';

/** One request and its response, as far as secrets go. */
export interface Exchange {
  url: string;
  requestHeaders: HeaderMap;
  requestBody?: Buffer;
  headers: HeaderMap;
  body?: Buffer;
  frames?: { direction: 'sent' | 'received'; payload: Buffer }[];
  isMedia?: boolean;
  type?: string;
}

/** A string is a secret itself, and may also be the name of a header, parameter or field that holds one. */
export type UserSecret = string | RegExp;

export interface RedactorOptions {
  /** Leaves a token's expiry as it is. By default it moves to the far future, so that a replay never finds it past. */
  keepsTimes?: boolean;
  /** When the traffic began. Default: now. */
  sinceMs?: number;
  /** What was typed into password fields. */
  passwords?: Iterable<string>;
}

/** Each costs a pass over every body. */
const MAX_SPELLING_PATTERNS = 20;
/** A pinned script may hold another's hash. */
const MAX_PIN_DEPTH = 8;

const textOf = (bytes: Buffer | undefined): string => (bytes && isUtf8(bytes) ? bytes.toString() : '');
/** A STOMP frame is text that ends with a zero byte. */
const isText = (bytes: Buffer): boolean =>
  isUtf8(bytes) && !bytes.subarray(0, Math.min(512, bytes.length - (bytes.at(-2) === 10 ? 1 : 0))).includes(0);

/** Finds the secrets in traffic, and replaces each with one placeholder wherever and however it is written. */
export class Redactor {
  private readonly known = new Set<string>();
  /** By placeholder. */
  private readonly kinds = new Map<string, SecretKind>();
  private readonly plain = new Replacer();
  private readonly cores = new Replacer();
  private readonly patterns: [RegExp, string][] = [];
  /** Too short or too like a word to replace everywhere. They go where they are a field's whole value. */
  private readonly weak = new Map<string, SecretKind>();
  private readonly hiddenInPlace = new Map<string, SecretKind>();
  private readonly stayed = new Map<string, SecretKind>();
  private readonly typed: Set<string>;
  /** Passwords that were found under a telling name. The same word in a URL, as in `?role=admin`, is then data. */
  private readonly sentByName = new Set<string>();
  private readonly userSecrets: UserSecret[];
  /** The user's strings that turned out to name a header. */
  private readonly headerNames = new Set<string>();
  /** Of each JWT, in base64url. */
  readonly jwtClaims = new Set<string>();
  private readonly expiries?: Expiries;
  private digests = new Replacer();
  /** What a visitor types into the address bar names the video, however random it looks. */
  private pageUrls = '';

  constructor(userSecrets: UserSecret[] = [], { keepsTimes, sinceMs, passwords = [] }: RedactorOptions = {}) {
    this.expiries = keepsTimes ? undefined : new Expiries(sinceMs ?? Date.now());
    this.userSecrets = userSecrets;
    this.typed = new Set(passwords);
    for (const value of userSecrets) if (typeof value === 'string') this.add({ value, kind: 'named value' });
    for (const value of this.typed) this.add({ value, kind: 'password' });
  }

  get hasSecrets(): boolean {
    return this.known.size > 0;
  }

  /** Placeholders are numbered in the order of learning, so a stable order gives a stable recording. */
  learn(exchanges: Exchange[]): this {
    this.pageUrls += exchanges.flatMap(({ type, url }) => (type === 'document' ? percentDecoded(url) : [])).join(' ');
    const pinning: string[] = [];
    // Most headers are the same from one call to the next.
    const seen = new Set<string>();
    const unseen = (headers: HeaderMap): HeaderMap =>
      Object.fromEntries(
        Object.entries(headers).filter(([name, value]) => seen.size < seen.add(`${name}:${value}`).size),
      );
    for (const { url, requestHeaders, requestBody, headers, body, frames = [], isMedia } of exchanges) {
      const texts: [string, boolean][] = [
        [url, true],
        [requestBody?.toString() ?? '', true],
        [textOf(body), false],
        ...frames.map(({ payload, direction }): [string, boolean] => [textOf(payload), direction === 'sent']),
      ];
      const signing =
        isMedia && url.startsWith('http') ? secretsInMediaUrl(url).filter((part) => !this.pageUrls.includes(part)) : [];
      const all = [...texts.map(([text]) => text), ...Object.values(requestHeaders), ...Object.values(headers)];
      const found = [
        ...texts.flatMap(([text, isSent]) => secretsInText(text, isSent)),
        ...signing.map((value): Finding => ({ value, kind: 'URL signature' })),
        ...secretsInHeaders(unseen(requestHeaders)),
        ...secretsInHeaders(unseen(headers)),
        ...all.flatMap((text) => this.userMatches(text)).map((value): Finding => ({ value, kind: 'named value' })),
      ];
      for (const finding of found) this.add(finding);
      for (const { value, kind } of found) if (kind === 'password') this.sentByName.add(value);
      for (const text of all) if (/sha(256|384|512)-/.test(text)) pinning.push(text);
    }
    if (pinning.length && this.hasSecrets) {
      const bodies = exchanges.flatMap(({ body, isMedia }) => (body && !isMedia ? [body] : []));
      this.repin(findPinned(pinning, bodies));
    }
    return this;
  }

  text(text: string, depth = 0): string {
    if (!this.hasSecrets) return text;
    let replaced = this.plain.replace(text);
    for (const [pattern, placeholder] of this.patterns)
      replaced = replaced.replace(pattern, () => this.plain.used.add(placeholder) && placeholder);
    if (depth <= 1) replaced = this.cores.replace(editBase64(replaced, (inner) => this.text(inner, depth + 1)));
    return this.digests.replace(this.expiries?.inText(replaced) ?? replaced);
  }

  url(url: string): string {
    return this.hideInPlace(this.text(url), 'url');
  }

  body(bytes: Buffer): Buffer {
    if (!this.hasSecrets) return bytes;
    if (isText(bytes)) return Buffer.from(this.hideInPlace(this.text(bytes.toString()), 'received'));
    return Buffer.from(this.cores.replace(this.plain.replace(bytes.toString('latin1'), true), true), 'latin1');
  }

  sentBody(bytes: Buffer): Buffer {
    if (isUtf8(bytes)) {
      const text = isText(bytes) ? this.text(bytes.toString()) : this.body(bytes).toString();
      return Buffer.from(this.hideInPlace(text, 'sent'));
    }
    return Buffer.from(this.hideInPlace(this.body(bytes).toString('latin1'), 'sent'), 'latin1');
  }

  headers(headers: HeaderMap): HeaderMap {
    return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, this.header(name, value)]));
  }

  /** The kind of a secret that is still in what was redacted. A weak one is only noted for the report. */
  leakIn(bytes: Buffer): SecretKind | undefined {
    const text = bytes.toString(isText(bytes) ? 'utf8' : 'latin1');
    const forms = isText(bytes) ? new Set([text, withoutEscapes(text), base64Texts(text).join('\n')]) : [text];
    for (const form of forms) {
      for (const replacer of [this.plain, this.cores]) {
        for (let found = replacer.find(form); found; found = replacer.find(form, found.at + found.length)) {
          const isName = this.headerNames.has(form.slice(found.at, found.at + found.length));
          if (!isName) return this.kinds.get(found.to) ?? 'token';
        }
      }
    }
    for (const [value, kind] of this.weak) {
      if (this.stayed.has(value) || !/password|named/.test(kind) || !text.includes(value)) continue;
      if (new RegExp(`(?<![\\w.])${escapeRegExp(value)}(?!\\w)`).test(text)) this.stayed.set(value, kind);
    }
    return undefined;
  }

  report(): SecretReport {
    const everywhere = [...this.plain.used].flatMap((placeholder) => this.kinds.get(placeholder) ?? []);
    return {
      replaced: countKinds([...everywhere, ...this.hiddenInPlace.values()]),
      stayed: countKinds(this.stayed.values()),
    };
  }

  /** Hides the weak secrets: under a secret's name, and under any name if they were typed as a password. */
  private hideInPlace(text: string, place: 'url' | 'sent' | 'received'): string {
    if (place === 'received' && !this.weak.size) return text;
    const isSent = place !== 'received';
    const context = (): string => text.slice(0, 20_000);
    const named = new Set<string>();
    const hide = ({ value, isNumber }: Field, kind: SecretKind): string => {
      this.hiddenInPlace.set(value, kind);
      return isNumber ? BARE_NUMBER : BARE_PLACEHOLDER;
    };
    const edited = editFields(text, (field) => {
      if (!isSent && field.syntax === 'source') return undefined;
      // A password that was sent may come back under its name, where a word would otherwise pass for a label.
      const isEcho = this.weak.has(field.value) && hintOf(field.name)?.isSure && !/passw/i.test(field.value);
      const kind = secretKindOf(field, isSent, context) ?? (isEcho ? this.weak.get(field.value) : undefined);
      return kind && named.add(field.value) ? hide(field, kind) : undefined;
    });
    if (!isSent || ![...this.typed].some((value) => this.weak.has(value))) return edited;
    // With `user=admin&password=admin`, the name has already shown which one is the password.
    const placed = place === 'url' ? this.sentByName : named;
    return editFields(edited, (field) =>
      this.typed.has(field.value) && !placed.has(field.value) ? hide(field, 'password') : undefined,
    );
  }

  /** A script that has lost a secret has another hash, and would not run under its old one. */
  private repin(pinned: Pinned[]): void {
    let before = '';
    for (let depth = 0; depth < MAX_PIN_DEPTH; depth++) {
      const changes = pinned
        .map(({ bytes, algorithm, digest }) => ({ from: digest, to: digestOf(this.body(bytes), algorithm) }))
        .filter(({ from, to }) => from !== to);
      if (JSON.stringify(changes) === before || !changes.length) return;
      before = JSON.stringify(changes);
      this.digests = new Replacer();
      for (const { from, to } of changes) {
        const escaped = ['&#43;', '&#x2B;', '\\u002B'].map((plus) => from.replaceAll('+', plus));
        for (const spelling of [...spellings(from), ...escaped]) this.digests.add(spelling, to);
      }
    }
  }

  private header(name: string, value: string): string {
    if (name === 'set-cookie')
      return value
        .split('\n')
        .map((line) => this.setCookie(line))
        .join('\n');
    const replaced = /^(referer|location)$/.test(name) ? this.url(value) : this.text(value);
    if (name === 'cookie')
      return cookiePairs(name, replaced)
        .map(([cookie]) => `${cookie}=${BARE_PLACEHOLDER}`)
        .sort()
        .join('; ');
    const isNamed = this.userSecrets.some((secret) => typeof secret === 'string' && secret.toLowerCase() === name);
    if (isNamed) this.headerNames.add(name);
    if (!(isNamed || isSecretHeader(name) || this.typed.has(value)) || hasPlaceholder(replaced)) return replaced;
    this.hiddenInPlace.set(value, isNamed ? 'named value' : (this.weak.get(value) ?? 'token'));
    return value.replace(/^((?:basic|bearer) )?.*/is, `$1${BARE_PLACEHOLDER}`);
  }

  /** A plain cookie that scripts read, such as `consent=yes`, stays: the page would act otherwise without it. */
  private setCookie(line: string): string {
    const [[name, value] = ['', '']] = cookiePairs('set-cookie', line);
    const attributes = this.text(line.replace(/^[^;]*/, ''));
    const replaced = this.text(value);
    const isFlag = /^(true|false|yes|no|\d)$/.test(value);
    const isHidden = value && !hasPlaceholder(replaced) && ((hintOf(name) && !isFlag) || /httponly/i.test(attributes));
    if (isHidden) this.hiddenInPlace.set(value, 'cookie');
    return `${this.text(name)}=${isHidden ? BARE_PLACEHOLDER : replaced}${this.expiries?.inCookie(attributes) ?? attributes}`;
  }

  private userMatches(text: string): string[] {
    return this.userSecrets.flatMap((secret) => {
      if (typeof secret === 'string') return [];
      return [...text.matchAll(new RegExp(secret, `${secret.flags.replace('g', '')}g`))].map(
        ([whole, group]) => group ?? whole,
      );
    });
  }

  private add({ value, kind }: Finding): void {
    if (!value || this.known.has(value) || hasPlaceholder(value)) return;
    this.known.add(value);
    const jwts = value.match(JWT);
    if (jwts && kind !== 'named value') for (const jwt of jwts) this.addJwt(jwt);
    else if (kind === 'named value' ? value.length < 4 : !isReplaceable(value, kind)) this.weak.set(value, kind);
    else {
      const placeholder = placeholderFor(value, this.kinds.size + 1);
      this.kinds.set(placeholder, kind);
      // A key may be shown again line by line.
      const lines = kind === 'private key' ? value.split(/\s+|\\+[rn]/).filter(({ length }) => length >= 16) : [];
      for (const secret of [value, ...lines]) this.replaceEverywhere(secret, placeholder);
      const hasSigns = /[^\w.-]/.test(value) && value.length < 200;
      if (hasSigns && this.patterns.length < MAX_SPELLING_PATTERNS)
        this.patterns.push([anySpelling(value), placeholder]);
    }
  }

  /** Its header and claims stay for the page to read. Without its signature it opens nothing. */
  private addJwt(jwt: string): void {
    const [header, claims = '', signature = ''] = jwt.split('.');
    if (this.plain.find(jwt)?.length === jwt.length) return;
    const placeholder = `${BARE_PLACEHOLDER}${this.kinds.size + 1}X`;
    const whole = `${header}.${claims}.${placeholder}`;
    this.jwtClaims.add(claims);
    this.kinds.set(whole, 'JWT signature');
    this.plain.add(jwt, whole);
    if (isReplaceable(signature, 'JWT signature')) this.replaceEverywhere(signature, placeholder);
  }

  private replaceEverywhere(secret: string, placeholder: string): void {
    for (const spelling of spellings(secret)) this.plain.add(spelling, placeholder);
    for (const core of base64Cores(secret)) this.cores.add(core, BARE_PLACEHOLDER);
  }
}
