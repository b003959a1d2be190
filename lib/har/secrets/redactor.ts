import { gzipSync } from 'node:zlib';
import { ReeltakeError } from '../../base/errors';
import { escapeRegExp, percentDecoded } from '../../base/text/printable';
import { cookiePairs } from '../../web/http/cookies/cookie';
import type { HeaderMap } from '../../web/http/types';
import { type Carrier, contentKindOf, damageTo, gunzipped } from './content';
import { Dictionary } from './dictionary';
import { base64Texts } from './encodings/base64';
import { Replacer } from './encodings/replacer';
import { spellings, withoutEscapes } from './encodings/spellings';
import { Expiries } from './expiry';
import { editBinaryFields, editFields } from './fields/edit';
import { type Field, type Splice, spliced } from './fields/field';
import { parseScript } from './fields/script';
import { isSecretHeader, secretsInBytes, secretsInHeaders, secretsInMediaUrl, secretsInText } from './finding/find';
import { isReplaceable, secretKindOf } from './finding/judge';
import { type Finding, hintOf, type SecretKind } from './finding/kinds';
import { looksRandom } from './finding/names';
import { digestOf, findPinned } from './integrity';
import { BARE_NUMBER, BARE_PLACEHOLDER, fitted, hasPlaceholder, JWT } from './placeholder';
import { countKinds, type SecretReport } from './report';

/** One request and its response, as far as secrets go. */
export interface Exchange {
  url: string;
  requestHeaders: HeaderMap;
  requestBody?: Buffer;
  headers: HeaderMap;
  body?: Buffer;
  frames?: { direction: 'sent' | 'received'; payload: Buffer; isText?: boolean }[];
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

/** A pinned script may hold another's hash. */
const MAX_PIN_DEPTH = 8;

const isForm = (bytes: Buffer): boolean => bytes.toString('latin1', 0, 2) === '--';
const isWordlike = (text: string): boolean => /^[\w$]+$/.test(text) && !looksRandom(text);

export const requestCarrier = ({ requestHeaders }: Exchange): Carrier => ({
  contentType: requestHeaders['content-type'],
});
export const responseCarrier = ({ url, type, headers }: Exchange): Carrier => ({
  url,
  type,
  contentType: headers['content-type'],
});

/** Finds the secrets in traffic, and replaces each with one placeholder wherever and however it is written. */
export class Redactor {
  private readonly known = new Set<string>();
  private readonly dictionary = new Dictionary();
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

  get secrets(): Set<string> {
    return this.known;
  }

  /** The placeholders of what a user typed or named. A response may happen to hold one before the client sends it. */
  get ownPlaceholders(): string[] {
    return [...this.dictionary.kinds].flatMap(([placeholder, kind]) =>
      /password|named/.test(kind) ? placeholder : [],
    );
  }

  /** Of each JWT, in base64url. */
  get jwtClaims(): Set<string> {
    return this.dictionary.jwtClaims;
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
    const data: string[] = [];
    for (const exchange of exchanges) {
      const { url, requestHeaders, requestBody, headers, body, frames = [], isMedia } = exchange;
      const payloads: [Buffer | undefined, isSent: boolean, Carrier][] = [
        [requestBody, true, requestCarrier(exchange)],
        [body, false, responseCarrier(exchange)],
        ...frames.map(({ payload, direction, isText }): [Buffer, boolean, Carrier] => [
          payload,
          direction === 'sent',
          { isText },
        ]),
      ];
      const signing =
        isMedia && url.startsWith('http') ? secretsInMediaUrl(url).filter((part) => !this.pageUrls.includes(part)) : [];
      const all = [url, ...Object.values(requestHeaders), ...Object.values(headers)];
      data.push(...all);
      for (const [bytes, isSent, carrier] of payloads) {
        const kind = bytes && contentKindOf(bytes, carrier);
        if (!bytes || (kind === 'binary' && !isSent && carrier.isText === undefined)) continue;
        all.push(bytes.toString());
        if (kind === 'text' || kind === 'framed') data.push(all.at(-1) ?? '');
      }
      const found = [
        ...secretsInText(url, true),
        ...payloads.flatMap((payload) => secretsInBytes(...payload)),
        ...signing.map((value): Finding => ({ value, kind: 'URL signature' })),
        ...secretsInHeaders(unseen(requestHeaders)),
        ...secretsInHeaders(unseen(headers)),
        ...all.flatMap((text) => this.userMatches(text)).map((value): Finding => ({ value, kind: 'named value' })),
      ];
      for (const finding of found) this.add(finding);
      for (const { value, kind } of found) if (kind === 'password') this.sentByName.add(value);
      for (const text of all) if (/sha(256|384|512)-/.test(text)) pinning.push(text);
    }
    if (!this.hasSecrets) return this;
    for (const value of [...new Set(data)].flatMap((text) => this.dictionary.valuesAround(text)))
      this.add({ value, kind: 'token' });
    this.rehash(
      exchanges.filter(({ body, isMedia }) => body && !isMedia),
      pinning,
    );
    return this;
  }

  text(text: string): string {
    if (!this.hasSecrets) return text;
    const replaced = this.dictionary.replace(text);
    return this.digests.replace(this.expiries?.inText(replaced) ?? replaced);
  }

  url(url: string): string {
    return this.hideInPlace(this.text(url), 'url');
  }

  body(bytes: Buffer, carrier: Carrier = {}): Buffer {
    return this.hasSecrets ? this.redacted(bytes, carrier, 'received') : bytes;
  }

  sentBody(bytes: Buffer, carrier: Carrier = {}): Buffer {
    return this.redacted(bytes, carrier, 'sent');
  }

  /** Throws if redacting has made a body or a frame unusable. `place` must hold no secret. */
  assertUndamaged(before: Buffer, after: Buffer, carrier: Carrier, place: string): void {
    const kind = contentKindOf(before, carrier);
    const isFree = kind === 'binary' && carrier.isText === undefined && (isForm(before) || gunzipped(before));
    const damage = !isFree && damageTo(kind, before, after);
    if (!damage) return;
    const [{ to } = { to: BARE_PLACEHOLDER }] = this.dictionary.findAll(before.toString());
    const secret = `a secret (${this.dictionary.kinds.get(to) ?? 'token'}, ${to.replace(/.*\./, '')})`;
    throw new ReeltakeError(
      'unsupported',
      `The recording was not kept, because without ${secret}, ${place} ${damage}. Any old recording is unchanged. Record with another value for that secret, or leave the request out with "only".`,
    );
  }

  headers(headers: HeaderMap): HeaderMap {
    return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, this.header(name, value)]));
  }

  /** The kind of a secret that is still in what was redacted. A weak one is only noted for the report. */
  leakIn(bytes: Buffer, carrier: Carrier = {}): SecretKind | undefined {
    const plain = gunzipped(bytes) ?? bytes;
    const content = contentKindOf(plain, carrier);
    const text = plain.toString(content === 'binary' ? 'latin1' : 'utf8');
    for (const form of new Set([text, withoutEscapes(text), base64Texts(text).join('\n')])) {
      for (const { to, written } of this.dictionary.findAll(form)) {
        const kind = this.dictionary.kinds.get(to) ?? 'token';
        // A password may happen to be a name in a script's code, which must stay.
        if (content === 'script' && isWordlike(written)) this.stayed.set(written, kind);
        else if (!this.headerNames.has(written)) return kind;
      }
    }
    for (const [value, kind] of this.weak) {
      if (this.stayed.has(value) || !/password|named/.test(kind) || !text.includes(value)) continue;
      if (new RegExp(`(?<![\\w.])${escapeRegExp(value)}(?!\\w)`).test(text)) this.stayed.set(value, kind);
    }
    return undefined;
  }

  report(): SecretReport {
    const everywhere = [...this.dictionary.used].flatMap((placeholder) => this.dictionary.kinds.get(placeholder) ?? []);
    return {
      replaced: countKinds([...everywhere, ...this.hiddenInPlace.values()]),
      stayed: countKinds(this.stayed.values()),
    };
  }

  private redacted(bytes: Buffer, carrier: Carrier, place: 'sent' | 'received'): Buffer {
    const unpacked = carrier.isText === undefined && gunzipped(bytes);
    if (unpacked) {
      const inner = this.redacted(unpacked, {}, place);
      return inner.equals(unpacked) ? bytes : gzipSync(inner);
    }
    const kind = contentKindOf(bytes, carrier);
    if (kind === 'text') return Buffer.from(this.hideInPlace(this.text(bytes.toString()), place));
    if (kind === 'script') return Buffer.from(this.script(bytes.toString()));
    if (kind === 'style') return Buffer.from(this.text(bytes.toString()));
    const replaced = this.dictionary.replaceInPlace(bytes.toString('latin1'));
    if (kind === 'binary' && isForm(bytes)) return Buffer.from(this.hideInPlace(replaced, place), 'latin1');
    const isFielded = kind === 'framed' || place === 'sent' || carrier.isText === false;
    const edit = kind === 'framed' ? editFields : editBinaryFields;
    const keepingLength: typeof editFields = (text, hide) =>
      edit(text, (field) => {
        const hidden = hide(field);
        return hidden && fitted(hidden, field.value.length);
      });
    return Buffer.from(isFielded ? this.hideInPlace(replaced, place, keepingLength) : replaced, 'latin1');
  }

  /** A script changes only inside the literals that hold a secret, and never in its code. */
  private script(code: string): string {
    const everywhere = this.text(code);
    const tokens = everywhere === code ? undefined : parseScript(code);
    if (!tokens) return everywhere;
    const splices = tokens.flatMap(({ kind, start, end }): Splice | [] => {
      const written = code.slice(start, end);
      if (kind === 'sign' || written.length < 4 || (kind === 'name' && isWordlike(written))) return [];
      const text =
        kind === 'string' ? written[0] + this.text(written.slice(1, -1)) + written.at(-1) : this.text(written);
      return text === written ? [] : { start, end, text };
    });
    return spliced(code, splices);
  }

  /** Hides the weak secrets: under a secret's name, and under any name if they were typed as a password. */
  private hideInPlace(text: string, place: 'url' | 'sent' | 'received', edit = editFields): string {
    if (place === 'received' && !this.weak.size) return text;
    const isSent = place !== 'received';
    const context = (): string => text.slice(0, 20_000);
    const named = new Set<string>();
    const hide = ({ value, isNumber }: Field, kind: SecretKind): string => {
      this.hiddenInPlace.set(value, kind);
      return isNumber ? BARE_NUMBER : BARE_PLACEHOLDER;
    };
    const edited = edit(text, (field) => {
      if (!isSent && (field.syntax === 'source' || field.syntax === 'line')) return undefined;
      // A password that was sent may come back under its name, where a word would otherwise pass for a label.
      const isEcho = this.weak.has(field.value) && hintOf(field.name)?.isSure && !/passw/i.test(field.value);
      const kind = secretKindOf(field, isSent, context) ?? (isEcho ? this.weak.get(field.value) : undefined);
      return kind && named.add(field.value) ? hide(field, kind) : undefined;
    });
    if (!isSent || ![...this.typed].some((value) => this.weak.has(value))) return edited;
    // With `user=admin&password=admin`, the name has already shown which one is the password.
    const placed = place === 'url' ? this.sentByName : named;
    return edit(edited, (field) =>
      this.typed.has(field.value) && !placed.has(field.value) ? hide(field, 'password') : undefined,
    );
  }

  /**
   * A script that has lost a secret has another hash, and would not run under its old one. An ETag is often
   * a hash of its body too, from which a short secret could be worked out.
   */
  private rehash(exchanges: Exchange[], pinning: string[]): void {
    const pinned = pinning.length
      ? findPinned(
          pinning,
          exchanges.flatMap(({ body }) => body ?? []),
        )
      : [];
    const carrierOf = new Map(exchanges.map((exchange) => [exchange.body, responseCarrier(exchange)]));
    const tags = exchanges.flatMap(({ body, headers }) => {
      const values = ['etag', 'content-md5', 'digest', 'content-digest', 'repr-digest'].map(
        (name) => /[\w+/-]{16,}/.exec(headers[name]?.replace(/^W\//, '') ?? '')?.[0],
      );
      const clean = body && values.some(Boolean) && this.body(body, carrierOf.get(body));
      if (!clean || clean.equals(body)) return [];
      return values.flatMap((from) => (from ? { from, to: digestOf(clean, 'sha1').replace(/\W/g, '') } : []));
    });
    let before = '[]';
    for (let depth = 0; depth < MAX_PIN_DEPTH; depth++) {
      const pins = pinned
        .map(({ bytes, algorithm, digest }) => ({
          from: digest,
          to: digestOf(this.body(bytes, carrierOf.get(bytes)), algorithm),
        }))
        .filter(({ from, to }) => from !== to);
      const changes = [...pins, ...tags];
      if (JSON.stringify(changes) === before) return;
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
    if (jwts && kind !== 'named value') for (const jwt of jwts) this.dictionary.addJwt(jwt);
    else if (kind === 'named value' ? value.length < 4 : !isReplaceable(value, kind)) this.weak.set(value, kind);
    else this.dictionary.add(value, kind);
  }
}
