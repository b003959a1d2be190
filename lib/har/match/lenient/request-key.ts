import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { tryJson, visitLeaves } from '../../../base/text/json';
import { isCacheBuster, isEpoch, isExpiryName, isIdName, isSecretParam } from '../../secrets/finding/names';
import { hasPlaceholder, withoutPadding } from '../../secrets/placeholder';
import type { MatchedRequest, MatchOptions } from '../matching';

/** From the strictest. `exact` forgives cache-busters, `timeless` also clock readings, `tokenless` also tokens. */
export const LEVELS = ['exact', 'timeless', 'tokenless'] as const;
export type Level = (typeof LEVELS)[number];

export interface Field {
  place: 'query' | 'body' | 'header';
  name: string;
  value: string;
  /** The first level at which it no longer counts. */
  forgivenFrom?: Level;
  /** It is a date or a time, which may be a clock reading or what is being asked for. */
  isTime?: boolean;
}

export interface RequestShape {
  method: string;
  origin: string;
  path: string;
  fields: Field[];
  /** What each uploaded file held, or its hash if it is large. Empty where the browser did not tell. */
  uploads?: string[];
}

function multipartPairs(text: string, boundary: string): [string, string][] {
  return text.split(`--${boundary}`).flatMap((part): [string, string][] => {
    const [head = '', value = ''] = part.split(/\r?\n\r?\n(.*)/s);
    const name = /\bname="([^"]*)"/.exec(head)?.[1];
    return name === undefined ? [] : [[name, /\bfilename="([^"]*)"/.exec(head)?.[1] ?? value.replace(/\r?\n$/, '')]];
  });
}

const boundaryOf = ({ requestHeaders }: MatchedRequest): string | undefined =>
  /boundary="?([^";]+)/.exec(requestHeaders['content-type'] ?? '')?.[1];

function uploadsOf(requested: MatchedRequest, ignore: string[]): string[] | undefined {
  const boundary = boundaryOf(requested);
  if (!boundary || ignore.includes('body')) return undefined;
  return (requested.requestBody?.toString('latin1') ?? '').split(`--${boundary}`).flatMap((part) => {
    const [head = '', value = ''] = part.split(/\r?\n\r?\n(.*)/s);
    if (!/\bfilename="/.test(head) || ignore.some((name) => head.includes(` name="${name}"`))) return [];
    const content = value.replace(/\r?\n$/, '');
    // A file that was read as text, or lost a secret, cannot be compared.
    if (content.includes('\xef\xbf\xbd') || hasPlaceholder(content)) return '';
    return content.length > 2000 ? `#${createHash('sha256').update(content).digest('hex')}` : content;
  });
}

function bodyPairs(requested: MatchedRequest, isExact: boolean): [string, string][] {
  const { requestBody, requestHeaders } = requested;
  if (!requestBody?.length) return [];
  const [text, type = ''] = [withoutPadding(requestBody.toString()), requestHeaders['content-type']];
  const boundary = boundaryOf(requested);
  if (boundary) return multipartPairs(text, boundary);
  if (isExact && !isUtf8(requestBody))
    return [
      [
        '',
        createHash('sha256')
          .update(withoutPadding(requestBody.toString('latin1')))
          .digest('hex'),
      ],
    ];
  const json = /^\s*[[{]/.test(text) ? tryJson(text) : undefined;
  if (json !== undefined) {
    const pairs: [string, string][] = [];
    visitLeaves(json, (leaf, path) => pairs.push([path.join('.'), String(leaf)]));
    return pairs;
  }
  if (/urlencoded/.test(type) || /^[\w%.-]+=\S*$/.test(text)) return [...new URLSearchParams(text)];
  return [['', text.length > 2000 ? createHash('sha256').update(text).digest('hex') : text]];
}

function forgivenFrom(name: string, value: string): Level | undefined {
  if (isCacheBuster(name, value)) return 'exact';
  if (isSecretParam(name) && (name !== 'key' || value.length >= 16 || hasPlaceholder(value))) return 'tokenless';
  const isClockReading = isEpoch(value) || /^0\.\d{8,}$|^20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z$/.test(value);
  const isRandom = /^[rtz]$/.test(name) && value.length >= 6;
  // `v` names a video on one site and busts the cache on the next.
  return (isClockReading && (!isIdName(name) || name === 'v')) || isRandom || isExpiryName(name)
    ? 'timeless'
    : undefined;
}

export function describeRequest(
  requested: MatchedRequest,
  { ignore = [], require = [] }: MatchOptions = {},
  /** False for a recording of version 1 or of another tool, which kept neither binary bodies nor an API's ranges. */
  isExact = true,
): RequestShape {
  const url = new URL(withoutPadding(requested.url).replace(/^ws/, 'http'));
  const fieldsOf = (place: Field['place'], pairs: [string, string][]): Field[] =>
    pairs.flatMap(([name, value]) => {
      const names = [name, name.replace(/.*\./, '')];
      if (ignore.includes(place) || names.some((one) => ignore.includes(one))) return [];
      const isRequired = place === 'header' || names.some((one) => require.includes(one));
      const isRpcId =
        isExact && /^(\d+\.)?id$/.test(name) && pairs.some(([one]) => one === name.replace('id', 'jsonrpc'));
      const level = isRequired ? undefined : isRpcId ? 'exact' : forgivenFrom(names[1] ?? '', value);
      const isTime =
        level === 'timeless' &&
        (isEpoch(value) || value.includes('T')) &&
        /^\d{4}/.test(value) &&
        !/^(v|[rtz]|e|exp\w*|)$/i.test(names[1] ?? '');
      return { place, name, value, forgivenFrom: level, ...(isTime && { isTime }) };
    });
  // A bare `?1700000000000` is a value with no name.
  const query = [...url.searchParams].map(([name, value]): [string, string] =>
    !value && /^[\d.]{10,}$/.test(name) ? ['', name] : [name, value],
  );
  const headers = Object.entries(requested.requestHeaders).filter(
    ([name, value]) =>
      require.some((one) => one.toLowerCase() === name) || (isExact && name === 'range' && !value.startsWith('bytes=')),
  );
  const fields = [
    ...fieldsOf('query', query),
    ...fieldsOf('body', bodyPairs(requested, isExact)),
    ...fieldsOf('header', headers),
  ];
  const labelOf = ({ place, name }: Field): string => `${place} ${name}`;
  fields.sort((a, b) => (labelOf(a) < labelOf(b) ? -1 : labelOf(a) > labelOf(b) ? 1 : 0));
  return {
    method: requested.method.toUpperCase(),
    origin: url.origin,
    path: url.pathname,
    fields,
    uploads: uploadsOf(requested, ignore),
  };
}

export function fieldsAt({ fields }: RequestShape, level: Level): Field[] {
  return fields.filter(({ forgivenFrom }) => !forgivenFrom || LEVELS.indexOf(level) < LEVELS.indexOf(forgivenFrom));
}

export function keyAt(shape: RequestShape, level: Level): string {
  return JSON.stringify([
    level,
    shape.method,
    shape.origin,
    shape.path,
    fieldsAt(shape, level).map(({ place, name, value }) => [place, name, value]),
  ]);
}
