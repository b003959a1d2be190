import type { BrowserContext, Request, Route } from '@playwright/test';
import { tryJson } from '../../lib/base/text/json';

/** One thing that a client does otherwise than when it was recorded. */
export interface Change {
  /** Which request: its method and path, without numbers. `SOCKET` is the first message with a JSON array in it. */
  target: string;
  kind: 'value' | 'type' | 'dropped field' | 'credential' | 'dropped write' | 'doubled write';
  /** Which of its fields. */
  field: number;
  name?: string;
}

type Fields = Record<string, unknown>;

const targetOf = (request: Request): string =>
  `${request.method()} ${new URL(request.url()).pathname.replace(/\d+/g, '0')}${/^{"query":"mutation/.test(request.postData() ?? '') ? ' mutation' : ''}`;

/** The request's fields, and how to send it with others. */
function fieldsOf(request: Request): {
  fields: Fields;
  isJson: boolean;
  written(): { url?: string; postData?: string };
} {
  const [url, body] = [new URL(request.url()), request.postData() ?? ''];
  const json = body.startsWith('{') ? (tryJson(body) as Fields) : undefined;
  if (json)
    return {
      fields: (json.variables as Fields) ?? json,
      isJson: true,
      written: () => ({ postData: JSON.stringify(json) }),
    };
  const isForm = /urlencoded/.test(request.headers()['content-type'] ?? '');
  const fields = Object.fromEntries(new URLSearchParams(isForm ? body : url.search));
  const text = (): string => new URLSearchParams(fields).toString();
  return {
    fields,
    isJson: false,
    written: () => (isForm ? { postData: text() } : { url: `${url.origin}${url.pathname}?${text()}` }),
  };
}

/** Every change that could be made to a request. */
export function changesTo(request: Request): Change[] {
  if (!/xhr|fetch|document/.test(request.resourceType()) || request.redirectedFrom() || request.url().includes('EIO='))
    return [];
  const [target, { fields, isJson }, headers] = [targetOf(request), fieldsOf(request), request.headers()];
  const perField = ['value', 'dropped field', ...(isJson ? (['type'] as const) : [])] as const;
  const whole = [
    ...(headers.authorization || headers.cookie ? (['credential'] as const) : []),
    ...(request.method() === 'GET' ? [] : (['dropped write', 'doubled write'] as const)),
  ];
  return [
    ...Object.keys(fields).flatMap((name, field) => perField.map((kind) => ({ target, kind, field, name }))),
    ...whole.map((kind) => ({ target, kind, field: 0 })),
  ];
}

export const SOCKET_CHANGES: Change[] = (
  ['value', 'type', 'dropped field', 'dropped write', 'doubled write'] as const
).map((kind) => ({ target: 'SOCKET', kind, field: 0 }));

async function changeRequest(context: BrowserContext, route: Route, { kind, field }: Change): Promise<void> {
  const request = route.request();
  if (kind === 'dropped write') return route.fulfill({ status: 204 });
  if (kind === 'doubled write') {
    await route.fetch({ maxRedirects: 0 });
    return route.fallback();
  }
  if (kind === 'credential') {
    const { authorization, cookie: _, ...headers } = request.headers();
    if (!authorization) await context.clearCookies();
    return route.fallback({ headers: { ...headers, ...(authorization && { authorization: 'Bearer undefined' }) } });
  }
  const { fields, written } = fieldsOf(request);
  const [name = '', value] = Object.entries(fields)[field] ?? [];
  if (kind === 'dropped field') delete fields[name];
  else if (kind === 'type') fields[name] = [value];
  else fields[name] = typeof value === 'number' ? value + 1 : `${value}7`;
  return route.fallback(written());
}

/** Runs in the page. */
function changeMessage(kind: Change['kind']): void {
  const { send } = WebSocket.prototype;
  let isDone = false;
  WebSocket.prototype.send = function (data) {
    const [, head, json] = (!isDone && /^(\d+)(\[.*)/.exec(String(data))) || [];
    if (!json) return send.call(this, data);
    isDone = true;
    const [event, value] = JSON.parse(json);
    const others: Record<string, unknown[]> = {
      value: [event, `${value}7`],
      type: [event, [value]],
      'dropped field': [event],
    };
    if (kind === 'doubled write') send.call(this, data);
    if (kind !== 'dropped write') send.call(this, others[kind] ? head + JSON.stringify(others[kind]) : data);
  };
}

/** Makes the change to the first request that is its target. */
export async function applyChange(context: BrowserContext, change: Change): Promise<void> {
  if (change.target === 'SOCKET') return void (await context.addInitScript(changeMessage, change.kind));
  let isDone = false;
  await context.route('**/*', (route) => {
    if (isDone || targetOf(route.request()) !== change.target) return route.fallback();
    isDone = true;
    return changeRequest(context, route, change);
  });
}
