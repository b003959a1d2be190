import { createHash } from 'node:crypto';
import { setHidden } from '../../../base/hidden';
import { tryJson, visitLeaves } from '../../../base/text/json';
import type { ApiShape, Candidate } from '../../survey/types';
import type { ApiResponse } from '../page/network-watcher';

/** Keys such as ids and dates are data, and change with no change to the API. */
export const isDataKey = (key: string): boolean =>
  /^\d+$|^\d{4}-\d\d-\d\d|^(?=.*\d)[\da-f-]{8,}$|^(?=(.*\d){3})[\w-]{12,}$/i.test(key);

export function shapeOf(value: unknown, isWanted: (leaf: unknown) => boolean = () => true): string[] {
  const fields = new Set<string>();
  visitLeaves(value, (leaf, path) => {
    if (isWanted(leaf))
      fields.add(
        `${path.map((key) => (isDataKey(key) ? '*' : key)).join('.')}: ${leaf === null ? 'null' : Array.isArray(leaf) ? 'empty' : typeof leaf}`,
      );
  });
  return [...fields].sort().slice(0, 500);
}

/** The JSON responses that led to a video: those that hold its URL or a token of it, and those that led to them. */
export function leadingApis(responses: ApiResponse[], candidates: Candidate[]): ApiShape[] {
  const parsed = responses.map((response) => {
    const value = tryJson(response.text);
    const strings: string[] = [];
    visitLeaves(value, (leaf) => typeof leaf === 'string' && leaf.length >= 8 && strings.push(leaf));
    return { ...response, value, strings };
  });
  const targets = candidates.map(
    ({ url, request }) =>
      `${url} ${Object.entries(request.headers)
        .filter(([name]) => /^(x-|authorization)/.test(name))
        .join(' ')}`,
  );
  const leading: ApiShape[] = [];
  for (const response of parsed.toReversed()) {
    const isOwnUrl = (text: string): boolean => response.url.includes(text) || /^https?:\/\/[^/]+\/?$/.test(text);
    const leads = response.strings.filter((text) => !isOwnUrl(text) && targets.some((target) => target.includes(text)));
    if (!leads.length) continue;
    const { method, url, body, text, value } = response;
    const isLead = (leaf: unknown): boolean => typeof leaf === 'string' && leads.includes(leaf);
    const shape: ApiShape = {
      method,
      url: url.replace(/\?.*/, ''),
      fields: shapeOf(value),
      leading: shapeOf(value, isLead),
    };
    const [asked = '', answer = ''] = [`${method} ${url} ${body}`, text].map((one) =>
      createHash('sha1').update(one).digest('base64'),
    );
    setHidden(shape, 'exchange', { asked, answer });
    leading.unshift(shape);
    targets.push(response.url);
  }
  return leading;
}
