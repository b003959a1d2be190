import { isUtf8 } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import { LIMITS } from '../../base/limits';
import { tryJson } from '../../base/text/json';
import { percentDecoded } from '../../base/text/printable';
import { parseScript } from './fields/script';

/** What carried some bytes, as far as it is known. */
export interface Carrier {
  url?: string;
  /** Playwright's resource type. */
  type?: string;
  contentType?: string;
  /** For a WebSocket's frame. */
  isText?: boolean;
}

/** No secret is inferred from `script` or `style`. `framed` is text that states its own lengths. */
export type ContentKind = 'text' | 'framed' | 'script' | 'style' | 'binary';

const BINARY_TYPE = /protobuf|grpc|connect\+|msgpack|cbor|bson|wasm/i;
const JSONP = /^(?:\/\*\*\/\s*)?(?:typeof [\w$.]+ === 'function' && )?([\w$.]+)\((.*)\);?\s*$/s;

/** A STOMP frame ends with a zero byte. Any other control character is a tag or a length. */
export const hasControls = (bytes: Buffer): boolean =>
  bytes.subarray(0, Math.min(512, bytes.length - 2)).some((byte) => byte < 27 && (byte < 9 || byte > 13));

/** Analytics clients pack what they send. Undefined for any other bytes. */
export function gunzipped(bytes: Buffer): Buffer | undefined {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return undefined;
  try {
    return gunzipSync(bytes, { maxOutputLength: LIMITS.documentBytes });
  } catch {
    return undefined;
  }
}

/** The data of a JSONP response, whose request named its callback. */
export function jsonpData(text: string, url = ''): string | undefined {
  const [, callback, data = ''] = (url.includes('=') && JSONP.exec(text)) || [];
  return callback && percentDecoded(url).includes(`=${callback}`) && tryJson(data) !== undefined ? data : undefined;
}

export function contentKindOf(bytes: Buffer, { url = '', type, contentType = '', isText }: Carrier = {}): ContentKind {
  const path = /html/i.test(contentType) ? '' : (url.split(/[?#]/, 1)[0] ?? '');
  const isScript = type === 'script' || /(java|ecma|type)script/i.test(contentType) || /\.[cm]?js(\.map)?$/.test(path);
  const isStyle = type === 'stylesheet' || /^text\/css/i.test(contentType) || /\.css(\.map)?$/.test(path);
  if (isText === false || BINARY_TYPE.test(contentType)) return 'binary';
  // JSON in Latin-1 has fields, and its bytes must not be decoded.
  if (!isUtf8(bytes))
    return /^\s*[[{]/.test(bytes.toString('latin1', 0, 20)) && isJson(bytes.toString('latin1')) ? 'framed' : 'binary';
  if (isScript || isStyle) {
    // An API may send its JSON under a script's type. A source map is JSON, and holds code.
    const isData =
      type !== 'script' &&
      !path.endsWith('.map') &&
      /^\s*[[{]/.test(bytes.toString('latin1', 0, 20)) &&
      tryJson(bytes.toString());
    if (!isData && !jsonpData(bytes.toString(), url)) return isScript ? 'script' : 'style';
  }
  if (hasControls(bytes)) return 'binary';
  const head = bytes.toString('latin1', 0, 1024);
  const statesLength = isText
    ? /^content-length:|^\d+:/im.test(head)
    : /x-component/.test(contentType) && /(^|\n)[\da-f]+:T[\da-f]+,/.test(bytes.toString());
  return statesLength ? 'framed' : 'text';
}

const isJson = (text: string): boolean => /^\s*[[{"]/.test(text) && tryJson(text) !== undefined;
/** A style sheet always parses. It means the same while its brackets and quotes are as they were. */
const skeletonOf = (css: string): string => css.replace(/[^{}()"';]+/g, '');

function inlineScripts(html: string): string[] {
  return [...html.matchAll(/<script\b[^<>]*>([\s\S]*?)<\/script/gi)].map(([, code = '']) => code);
}

/** How the redacted bytes are worse than the original, if they are. */
export function damageTo(kind: ContentKind, before: Buffer, after: Buffer): string | undefined {
  if (before.equals(after)) return undefined;
  if (kind === 'binary' || kind === 'framed')
    return before.length === after.length ? undefined : 'would change its length';
  const [was, is] = [before.toString(), after.toString()];
  const breaks = (parses: (text: string) => unknown, old: string, now = ''): boolean =>
    old !== now && !parses(now) && Boolean(parses(old));
  if (isJson(was)) return breaks(isJson, was, is) ? 'would no longer parse as JSON' : undefined;
  if (kind === 'script') return breaks(parseScript, was, is) ? 'would no longer parse as a script' : undefined;
  if (kind === 'style')
    return skeletonOf(was) === skeletonOf(is) ? undefined : 'would no longer parse as a style sheet';
  const scripts = inlineScripts(is);
  const parses = (code: string): unknown => isJson(code) || parseScript(code);
  const isBroken = inlineScripts(was).some((code, index) => breaks(parses, code, scripts[index] ?? ')'));
  return isBroken ? 'has a script that would no longer parse' : undefined;
}
