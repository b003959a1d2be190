import { isUtf8 } from 'node:buffer';
import { displayUrl } from '../../base/text/printable';
import type { Call } from '../../web/traffic/call';
import { JSON_START, jsonLeaves } from '../secrets/fields/json';
import { isSecretHeader } from '../secrets/finding/find';
import { isIdName, looksRandom } from '../secrets/finding/names';
import { hasPlaceholder } from '../secrets/placeholder';
import type { Suspect } from '../secrets/report';

const MOST_SUSPECTS = 10;
const LONG_VALUE = /(?<![\w+/.-])[\w+/-]{20,256}={0,2}(?![\w+/-]|\.\w)/g;

const isSignedIn = ({ requestHeaders }: Call): boolean =>
  Object.keys(requestHeaders).some((name) => name === 'cookie' || isSecretHeader(name));

/** The alphabet and length of a value, which tell nothing of it. */
function shapeOf(value: string): string {
  const alphabet = /^[\da-f]+$/.test(value) ? '[\\da-f]' : /^[\w-]+$/.test(value) ? '[\\w-]' : '[\\w+/=-]';
  return `/(?<!${alphabet})${alphabet}{${value.length}}(?!${alphabet})/`;
}

/** Each long random-looking value of a response, with its place and a pattern that finds it. */
function valuesIn({ body, headers }: Call): [value: string, place: string, pattern: string][] {
  const text = body && isUtf8(body) ? body.toString() : '';
  const isLong = (value: string): boolean =>
    value.match(LONG_VALUE)?.[0] === value && looksRandom(value) && !hasPlaceholder(value);
  if (JSON_START.test(text))
    return jsonLeaves(text)
      .filter(({ name, value }) => isLong(value) && !isIdName(name))
      .map(({ name, value }) => {
        const isPlain = /^[\w-]{1,40}$/.test(name) && !looksRandom(name) && new RegExp(`"${name}":\\s*"`).test(text);
        return isPlain
          ? [value, `the field "${name}"`, `/"${name}":\\s*"([^"]+)"/`]
          : [value, 'the JSON', shapeOf(value)];
      });
  // What a page shows is its text, and the value of a field that the user copies from.
  const isPage = /html/.test(headers['content-type'] ?? '');
  const shown = isPage
    ? text
        .replace(/<(script|style|svg)\b[\s\S]*?<\/\1>/gi, ' ')
        .replace(/<[^<>]*>/g, (tag) => ` ${/^<input(?![^>]*hidden).*\svalue="([^"]*)"/s.exec(tag)?.[1] ?? ''} `)
    : text;
  return (shown.match(LONG_VALUE) ?? []).filter(isLong).map((value) => [value, 'the text', shapeOf(value)]);
}

/**
 * Where a response to a signed-in write holds a random-looking value that nothing before it held. A token that is
 * shown once looks like that. The calls are redacted already, and in the order that they were made.
 */
export function findSuspects(calls: Call[]): Suspect[] {
  const suspects = new Map<string, Suspect>();
  for (const [index, write] of calls.entries()) {
    if (/^(GET|HEAD|OPTIONS)$/.test(write.method) || !isSignedIn(write) || (write.status ?? 400) >= 400) continue;
    // A form's answer is the page that it redirects to.
    const target = URL.parse(write.headers.location ?? '', write.url)?.href;
    const answer = write.headers.location ? calls.slice(index + 1).find(({ url }) => url === target) : write;
    const isOld = (value: string): boolean =>
      calls
        .slice(0, index + 1)
        .some(
          (call) =>
            call.url.includes(value) ||
            call.requestBody?.includes(value) ||
            (call !== write && call.body?.includes(value)),
        );
    for (const [value, where, pattern] of answer ? valuesIn(answer).slice(0, 50) : []) {
      const place = `${where} of the response to ${write.method} ${displayUrl(write.url).split('?', 1)[0]}`;
      if (!suspects.has(place) && !place.includes(value) && !isOld(value)) suspects.set(place, { place, pattern });
    }
    if (suspects.size >= MOST_SUSPECTS) break;
  }
  return [...suspects.values()];
}
