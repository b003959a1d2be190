import { isUtf8 } from 'node:buffer';
import { tryJson } from '../../../base/text/json';
import { percentDecoded } from '../../../base/text/printable';
import type { Frame } from '../../../web/traffic/call';
import { gunzipped, hasControls } from '../../secrets/content';
import { base64Texts } from '../../secrets/encodings/base64';
import type { MatchedRequest } from '../matching';

/** One thing that a request or a message says. */
export interface Part {
  /** Unique in its request, as `query page` or `body items[0].id`. */
  name: string;
  value: string;
  type: 'string' | 'number' | 'boolean' | 'empty' | 'bytes' | 'file';
  /** What the options `ignore` and `require` may call it. */
  aliases: string[];
  /** The protocol by which its value does not count. */
  protocol?: string;
}

export interface Shape {
  method: string;
  origin: string;
  path: string;
  parts: Part[];
}

const BIG_NUMBER = '\0number ';
const MAX_DEPTH = 64;
/** A key that may itself be generated is compared as a value. */
const ID_KEY = /^(?=.*\d)[\w-]{16,}$/;

function part(place: string, label: string, value: string, type: Part['type'] = 'string', name = label): Part {
  return { name: `${place} ${name}`.trim(), value, type, aliases: [place, label, label.replace(/.*\./, '')] };
}

/** `JSON.parse` would round an id of 17 digits, and make two of them equal. */
function parseExactly(text: string): unknown {
  if (!/\d{16}/.test(text) || tryJson(text) === undefined) return tryJson(text);
  const token = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]*(?:e[+-]?\d+)?/gi;
  return tryJson(text.replace(token, (one) => (/^-?\d{16,}$/.test(one) ? JSON.stringify(BIG_NUMBER + one) : one)));
}

function jsonParts(json: unknown): Part[] {
  const parts: Part[] = [];
  const add = (value: unknown, name: string, labels: string[]): void => {
    const label = labels.join('.');
    const children = typeof value === 'object' && value && labels.length < MAX_DEPTH ? Object.entries(value) : [];
    let ids = 0;
    for (const [key, child] of children) {
      const step = Array.isArray(value)
        ? `[${key}]`
        : ID_KEY.test(key)
          ? `.{${ids++}}`
          : /^[\w$-]+$/.test(key)
            ? `.${key}`
            : `[${JSON.stringify(key)}]`;
      const own = (name + step).replace(/^\./, '');
      if (step.startsWith('.{')) parts.push(part('body', label, key, 'string', `${own} key`));
      // A client numbers its calls as it goes, and a server only echoes the number (JSON-RPC 2.0, section 4).
      if (key === 'id' && 'jsonrpc' in (value as object))
        parts.push({ ...part('body', 'id', String(child), 'string', own), protocol: 'a JSON-RPC id' });
      else add(child, own, [...labels, key]);
    }
    if (children.length) return;
    const isBig = typeof value === 'string' && value.startsWith(BIG_NUMBER);
    const type = isBig ? 'number' : typeof value === 'object' ? 'empty' : (typeof value as Part['type']);
    parts.push(
      part('body', label, type === 'empty' ? JSON.stringify(value) : String(value).replace(BIG_NUMBER, ''), type, name),
    );
  };
  add(json, '', []);
  return parts;
}

function multipartParts(bytes: Buffer, boundary: string): Part[] {
  const decoded = (text: string): string => Buffer.from(text, 'latin1').toString();
  return bytes
    .toString('latin1')
    .split(`--${boundary}`)
    .flatMap((section) => {
      const [head = '', rest = ''] = section.split(/\r?\n\r?\n(.*)/s);
      const [name, file] = [/\bname="([^"]*)"/, /\bfilename="([^"]*)"/].map(
        (pattern) => pattern.exec(decoded(head))?.[1],
      );
      const content = rest.replace(/\r?\n$/, '');
      if (name === undefined) return [];
      if (file === undefined) return part('body', name, decoded(content));
      return [part('body', name, file), part('body', name, content, 'file', `${name} content`)];
    });
}

function bodyParts(packed: Buffer | undefined, contentType: string): Part[] {
  if (!packed?.length) return [];
  const bytes = gunzipped(packed) ?? packed;
  const boundary = /boundary="?([^";]+)/.exec(contentType)?.[1];
  const essence = part('header', 'content-type', contentType.replace(/\s*;.*/, '').toLowerCase());
  // `ignore: ['body']` leaves out the type too.
  essence.aliases.push('body');
  if (boundary) return [essence, ...multipartParts(bytes, boundary)];
  if (!isUtf8(bytes) || hasControls(bytes)) return [essence, part('body', '', bytes.toString('latin1'), 'bytes')];
  const text = bytes.toString();
  const json = /^\s*[[{]/.test(text) ? parseExactly(text) : undefined;
  if (json !== undefined) return [essence, ...jsonParts(json)];
  const pairs = /urlencoded/.test(contentType) ? [...new URLSearchParams(text)] : [['', text]];
  return [essence, ...pairs.map(([name = '', value = '']) => part('body', name, value))];
}

/** By name, so that the order of parameters and keys does not count. Parts of one name keep theirs. */
function inOrder(parts: Part[]): Part[] {
  const counts = new Map<string, number>();
  for (const one of parts) {
    const count = (counts.get(one.name) ?? 0) + 1;
    counts.set(one.name, count);
    if (count > 1) one.name += ` #${count}`;
  }
  return parts.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function requestShape({ method, url: address, requestHeaders, requestBody }: MatchedRequest): Shape {
  const url = new URL(address.replace(/^ws/, 'http'));
  const query = [...url.searchParams].map(([name, value]): Part => {
    const protocol =
      name === 'CMCD' ? 'CMCD' : name === 't' && url.searchParams.has('EIO') ? "engine.io's t" : undefined;
    // A bare `?1700000000000` is a value with no name.
    return { ...(value || !/\d/.test(name) ? part('query', name, value) : part('query', '', name)), protocol };
  });
  const path = url.pathname
    .split('/')
    .map((segment) => percentDecoded(segment).replaceAll('/', '%2F'))
    .join('/');
  const parts = inOrder([...query, ...bodyParts(requestBody, requestHeaders['content-type'] ?? '')]);
  return {
    method: method.toUpperCase(),
    origin: url.origin,
    path,
    parts: [{ name: 'path', value: path, type: 'string', aliases: [] }, ...parts],
  };
}

/** A socket's message is often JSON behind a head, as in Socket.IO's `42["say"]` and in STOMP. */
export function messageParts({ payload, isText }: Omit<Frame, 'direction'>): Part[] {
  if (!isText) return [part('body', '', payload.toString('latin1'), 'bytes')];
  const text = payload.toString();
  const [start, end] = [text.search(/[[{]/), Math.max(text.lastIndexOf('}'), text.lastIndexOf(']')) + 1];
  const json = start >= 0 ? parseExactly(text.slice(start, end)) : undefined;
  if (json === undefined) return [part('body', '', text)];
  // STOMP states the length of a body, which follows from the body.
  const head = text.slice(0, start).replace(/^content-length:\d+\r?\n/m, '') + text.slice(end);
  return inOrder([part('head', '', head), ...jsonParts(json)]);
}

export const headerPart = (name: string, value: string): Part => part('header', name, value);

/** The text inside a value that is all base64, such as an OAuth `state` or a cursor. */
export function insideBase64({ name, value, aliases }: Part): Part | undefined {
  const [text] = /^[\w+/-]{12,}=*$/.test(value) ? base64Texts(value) : [];
  const isWhole = text && Buffer.byteLength(text) === Buffer.from(value, 'base64').length;
  return isWhole ? { name: `${name} (base64)`, value: text, type: 'string', aliases } : undefined;
}
