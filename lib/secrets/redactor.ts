import { isUtf8 } from 'node:buffer';
import type { HeaderMap } from '../http/types';
import { escapeHtml, percentDecoded } from '../text/printable';
import { base64Cores, editBase64 } from './base64';
import { cookiePairs, isSecretHeader, secretsInHeaders, secretsInMediaUrl, secretsInText } from './find';
import { isExpiryName, isPasswordName, isSecretName, isSecretParam } from './names';
import { BARE_PLACEHOLDER, FAR_FUTURE_SECONDS, hasPlaceholder, placeholderFor } from './placeholder';
import { Replacer } from './replacer';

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

const EXPIRY = /(?<![\w-])([\w-]{1,30})(=|"\s{0,2}:\s{0,2}"?)(1[5-9]|2\d)\d{8}(\d{3})?(?!\d)/g;

const textOf = (bytes: Buffer | undefined): string => (bytes && isUtf8(bytes) ? bytes.toString() : '');

function spellings(secret: string): string[] {
  const percent = encodeURIComponent(Buffer.from(secret).toString());
  const json = JSON.stringify(secret).slice(1, -1);
  return [
    secret,
    percent,
    percent.replace(/%../g, (code) => code.toLowerCase()),
    encodeURIComponent(percent),
    new URLSearchParams({ '': secret }).toString().slice(1),
    percent.replaceAll('%2F', '/'),
    percent.replaceAll('%20', '+'),
    secret.replaceAll('=', '%3D'),
    json,
    json.replaceAll('/', '\\/'),
    json.replace(/[=&<>+']/g, (character) => `\\u00${character.charCodeAt(0).toString(16)}`),
    escapeHtml(secret),
    secret.replaceAll('&', '&amp;'),
    Buffer.from(secret).toString('latin1'),
  ];
}

/** Finds the secrets in traffic, and replaces each with one placeholder wherever and however it is written. */
export class Redactor {
  private readonly placeholders = new Map<string, string>();
  private readonly plain = new Replacer();
  private readonly cores = new Replacer();
  private readonly userSecrets: UserSecret[];
  /** What a visitor types into the address bar names the video, however random it looks. */
  private pageUrls = '';

  private readonly keepsTimes: boolean;

  /** Unless `keepsTimes` is set, expiry times move to the far future, so that a replay never finds them past. */
  constructor(userSecrets: UserSecret[] = [], { keepsTimes = false } = {}) {
    this.keepsTimes = keepsTimes;
    this.userSecrets = userSecrets;
    for (const secret of userSecrets) if (typeof secret === 'string') this.add(secret);
  }

  /** Placeholders are numbered in the order of learning, so a stable order gives a stable recording. */
  learn(exchanges: Exchange[]): this {
    this.pageUrls += exchanges.flatMap(({ type, url }) => (type === 'document' ? percentDecoded(url) : [])).join(' ');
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
        ...signing,
        ...secretsInHeaders(requestHeaders),
        ...secretsInHeaders(headers),
        ...all.flatMap((text) => this.userMatches(text)),
      ];
      for (const secret of found) this.add(secret);
    }
    return this;
  }

  text(text: string, depth = 0): string {
    const timeless = text.replace(EXPIRY, (whole, name: string, joint: string, _, ms?: string) =>
      isExpiryName(name) && !this.keepsTimes ? `${name}${joint}${FAR_FUTURE_SECONDS}${ms ? '000' : ''}` : whole,
    );
    const replaced = this.plain.replace(timeless);
    return depth > 1 || !this.placeholders.size
      ? replaced
      : this.cores.replace(editBase64(replaced, (inner) => this.text(inner, depth + 1)));
  }

  /** A short secret cannot be replaced everywhere, but it is where it stands under its name. */
  url(url: string): string {
    return this.text(url).replace(/([?&])([^=&#]+)=([^&#]+)/g, (whole, joint, name, value) =>
      isPasswordName(name) && !hasPlaceholder(value) ? `${joint}${name}=${BARE_PLACEHOLDER}` : whole,
    );
  }

  body(bytes: Buffer): Buffer {
    if (isUtf8(bytes) && !bytes.subarray(0, 512).includes(0)) return Buffer.from(this.text(bytes.toString()));
    return Buffer.from(this.plain.replace(bytes.toString('latin1'), true), 'latin1');
  }

  sentBody(bytes: Buffer): Buffer {
    const hide = (whole: string, before: string, name: string, value: string): string =>
      isSecretParam(name) && (isPasswordName(name) || value.length > 3) && !hasPlaceholder(value) && name !== 'key'
        ? before + BARE_PLACEHOLDER
        : whole;
    const text = this.body(bytes)
      .toString('latin1')
      .replace(/((?:^|&)([\w%.[\]-]{1,60})=)([^&\s"]+)/g, hide)
      .replace(/("([\w-]{1,60})"\s{0,4}:\s{0,4}")((?:[^"\\]|\\.){1,4096})(?=")/g, hide)
      .replace(/(name="([^"\r\n]{1,60})"\r\n\r\n)([^\r\n]+)/g, hide);
    return Buffer.from(text, 'latin1');
  }

  headers(headers: HeaderMap): HeaderMap {
    return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, this.header(name, value)]));
  }

  private header(name: string, value: string): string {
    if (name === 'cookie')
      return cookiePairs(name, value)
        .map(([cookie]) => `${cookie}=${BARE_PLACEHOLDER}`)
        .sort()
        .join('; ');
    if (name === 'set-cookie')
      return value
        .split('\n')
        .map((line) => this.setCookie(line))
        .join('\n');
    const replaced = /^(referer|location)$/.test(name) ? this.url(value) : this.text(value);
    const isSecret =
      isSecretHeader(name) ||
      this.userSecrets.some((secret) => typeof secret === 'string' && secret.toLowerCase() === name);
    return isSecret && !hasPlaceholder(replaced)
      ? value.replace(/^((?:basic|bearer) )?.*/is, `$1${BARE_PLACEHOLDER}`)
      : replaced;
  }

  /** A plain setting that scripts read, such as `consent=yes`, stays: the page would act otherwise without it. */
  private setCookie(line: string): string {
    const [[name, value] = ['', '']] = cookiePairs('set-cookie', line);
    const attributes = line
      .replace(/^[^;]*/, '')
      .replace(/expires=([^;]+)/i, (whole, date: string) =>
        Date.parse(date) > Date.now() && !this.keepsTimes
          ? `Expires=${new Date(Number(FAR_FUTURE_SECONDS) * 1000).toUTCString()}`
          : whole,
      );
    const replaced = this.text(value);
    const isHidden =
      value && !hasPlaceholder(replaced) && (isSecretName(name) || /httponly/i.test(attributes) || value.length > 8);
    return `${name}=${isHidden ? BARE_PLACEHOLDER : replaced}${attributes}`;
  }

  private userMatches(text: string): string[] {
    return this.userSecrets.flatMap((secret) => {
      if (typeof secret === 'string') return [];
      return [...text.matchAll(new RegExp(secret, `${secret.flags.replace('g', '')}g`))].map(
        ([whole, group]) => group ?? whole,
      );
    });
  }

  private add(secret: string): void {
    if (this.placeholders.has(secret) || hasPlaceholder(secret)) return;
    const placeholder = placeholderFor(secret, this.placeholders.size + 1);
    this.placeholders.set(secret, placeholder);
    for (const spelling of spellings(secret)) this.plain.add(spelling, placeholder);
    for (const core of base64Cores(secret)) this.cores.add(core, BARE_PLACEHOLDER);
  }
}
