import { cookiePairs } from '../../web/http/cookies/cookie';
import type { Call } from '../../web/traffic/call';
import { cookieNames, isBrowserHeader, isLocale, variedNames } from '../match/strict/headers';
import { hintOf } from '../secrets/finding/kinds';
import { hasPlaceholder } from '../secrets/placeholder';
import { groupBy, type NotedCall, pathOf } from './calls';

const NUMBERED = /REDACTED\d+X|(?<!\d)73322833\d{5}(?!\d)/g;

const placeholdersIn = (...texts: (string | Buffer | undefined)[]): string[] =>
  texts.flatMap((text) =>
    text?.includes('REDACTED') || text?.includes('73322833') ? (text.toString('latin1').match(NUMBERED) ?? []) : [],
  );

/** The placeholders of the secrets that the client sent before any response held them. The calls are redacted. */
export function broughtPlaceholders(calls: Call[], always: string[]): string[] {
  const sightings = calls
    .flatMap(({ order = 0, answerOrder = Infinity, url, requestHeaders, requestBody, headers, body, frames = [] }) => [
      { order, isSent: true, found: placeholdersIn(url, requestBody, ...Object.values(requestHeaders)) },
      { order: answerOrder, isSent: false, found: placeholdersIn(body, ...Object.values(headers)) },
      ...frames.map(({ order = 0, direction, payload }) => ({
        order,
        isSent: direction === 'sent',
        found: placeholdersIn(payload),
      })),
    ])
    .sort((a, b) => a.order - b.order);
  const issued = new Set<string>();
  const brought = new Set<string>();
  for (const { isSent, found } of sightings)
    for (const one of found)
      if (!isSent) issued.add(one);
      else if (!issued.has(one) || always.includes(one)) brought.add(one);
  return [...brought].sort();
}

/**
 * Notes on each call the headers and cookies that it cannot do without. The calls are redacted, and in order.
 * Without `needsAccess`, as for a download or a site, only what the server issued counts.
 */
export function noteCredentials(calls: NotedCall[], brought: string[], needsAccess: boolean): void {
  const languages = new Set(
    calls.flatMap(({ type, requestHeaders }) => (type === 'document' ? (requestHeaders['accept-language'] ?? []) : [])),
  );
  // A server may answer by `Accept` and not say so in `Vary`. It then gives one address two types.
  const typeOf = ({ headers }: Call): string | undefined => headers['content-type']?.replace(/;.*/, '');
  const answered = groupBy(
    calls.filter(({ status }) => status === 200),
    (call) => `${call.method} ${pathOf(call)}`,
  );
  const negotiated = new Set(answered.filter((group) => new Set(group.map(typeOf)).size > 1).flat());
  const issuedAt = new Map<string, number>();
  const firstCookies = new Map<string, string[]>();
  for (const call of calls.filter(({ from, isMedia, isFed }) => from !== 'takeover' && !isMedia && !isFed)) {
    const { requestHeaders, headers, earlyHeaders, type, order = 0 } = call;
    const isScripted = /xhr|fetch/.test(type);
    const isSet = (name: string, value: string): boolean => {
      if (isBrowserHeader(name) || earlyHeaders?.includes(name) === false) return false;
      if (name === 'accept-language') return needsAccess && !(isLocale(value) && languages.has(value));
      return name !== 'accept' || (isScripted && value !== '*/*');
    };
    const isIssued = (value: string): boolean => placeholdersIn(value).some((one) => !brought.includes(one));
    const counts = Object.entries(requestHeaders).flatMap(([name, value]) => {
      const isCredential = hasPlaceholder(value) || name === 'authorization';
      const matters = isCredential
        ? needsAccess || isIssued(value)
        : variedNames(headers).includes(name) || (name === 'accept' && negotiated.has(call));
      return matters && isSet(name, value) ? name : [];
    });
    const { host } = new URL(call.url);
    const sent = isScripted || type === 'document' ? cookieNames(requestHeaders) : [];
    // A cookie that a script sets later may or may not be there yet.
    if (!firstCookies.has(host)) firstCookies.set(host, needsAccess ? sent.filter((name) => hintOf(name)) : []);
    const isFromServer = (name: string): boolean => (issuedAt.get(name) ?? Infinity) < order;
    const issuedCookies = sent.filter(isFromServer);
    const broughtCookies = sent.filter((name) => !isFromServer(name) && firstCookies.get(host)?.includes(name));
    for (const [name, value] of cookiePairs('set-cookie', headers['set-cookie'] ?? ''))
      if (hasPlaceholder(value) && !issuedAt.has(name)) issuedAt.set(name, call.answerOrder ?? Infinity);
    for (const [name, list] of Object.entries({ counts, issuedCookies, broughtCookies }))
      if (list.length) call.notes = { ...call.notes, [name]: list.sort() };
  }
}
