import { buffer } from 'node:stream/consumers';
import { LIMITS } from '../../base/limits';
import { tryJson } from '../../base/text/json';
import { displayUrl, printable } from '../../base/text/printable';
import type { Recorded, Recording } from '../format/read';
import { messageParts, requestShape } from '../match/strict/parts';
import { groupBy } from '../record/calls';
import type { Evidence, Said } from './requests';
import { idsIn, likenessOf, saidBy, withRehearsal } from './requests';
import type { ShapeChange } from './shape';
import { shapeChanges } from './shape';

/** One way in which two recordings differ. */
export interface RecordingChange {
  kind: ShapeChange['kind'] | 'status' | 'content type' | 'code' | 'new request' | 'lost request' | 'video';
  /** As in `GET https://example.test/api/items`. */
  request: string;
  message: string;
  /** The server no longer answers in the shape that the old recording has. */
  isStale: boolean;
}

export interface RecordingDiff {
  changes: RecordingChange[];
  /** The requests whose responses have other values, in the same shape. */
  otherValues: string[];
}

interface Side {
  entry: Recorded;
  said: Said;
  /** Method, origin and the depth of its path. Only requests that share it are compared. */
  group: string;
  type: string;
  /** Empty unless the body is text. */
  text: string;
}

const STALE: RecordingChange['kind'][] = ['status', 'content type', 'lost field', 'type'];
const labelOf = ({ entry: { method, url } }: Side): string =>
  printable(`${method} ${displayUrl(url.replace(/^ws/, 'http'))}`);
const isCode = ({ type }: Side): boolean => /script|css|wasm/.test(type);
/** A browser loads these when it gets to them. */
const isLazy = ({ entry }: Side): boolean => /image|font|media|other/.test(entry.type ?? '');

async function sidesOf({ entries, notes }: Recording): Promise<Side[]> {
  const home = URL.parse(notes?.baseURL ?? '')?.origin;
  const sides: Side[] = [];
  for (const entry of entries.filter(({ media, cutOff }) => !media && !cutOff)) {
    const { method, origin, path } = requestShape(entry);
    const type = (entry.headers['content-type'] ?? '').replace(/\s*;.*/, '').toLowerCase();
    const isText = /^text\/|json|xml|script|wasm/.test(type) && entry.content.size <= LIMITS.documentBytes;
    const text = isText ? (await buffer(entry.content.read({ start: 0, end: entry.content.size }))).toString() : '';
    // A local server's port may differ from run to run.
    const server = origin === home ? 'home' : origin.replace(/^(https?:\/\/(127\.0\.0\.1|localhost)):\d+$/, '$1');
    sides.push({ entry, type, text, said: saidBy(entry), group: `${method} ${server} ${path.split('/').length}` });
  }
  return sides;
}

const idsOf = (sides: Side[]): Set<string> =>
  new Set(sides.flatMap((side) => (isCode(side) ? [] : idsIn(`${side.text} ${side.entry.headers.location ?? ''}`))));

/** Code without its strings and numbers, in which a page carries data. */
const withoutLiterals = (code: string): string =>
  code
    .replace(/"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g, '""')
    .replace(/\w*\d\w*/g, '0')
    .replace(/(\{[^{}]*\},?)\1+/g, '$1');

/** A script's or a style's text, or those that a page has inside it. */
function codeOf(side: Side): string {
  if (isCode(side)) return side.entry.varies ? withoutLiterals(side.text) : side.text;
  const inline = side.type.includes('html') ? [...side.text.matchAll(/<(script|style)\b([^>]*)>(.*?)<\/\1/gis)] : [];
  const blocks = inline.flatMap(([, tag = '', attributes = '', code = '']) =>
    /json/i.test(attributes) ? [] : /style/i.test(tag) ? code : withoutLiterals(code),
  );
  return [...new Set(blocks)].join('\n');
}

function valuesOf({ entry: { frames }, text, type }: Side): unknown[] {
  const texts = frames?.flatMap(({ direction, payload }) =>
    direction === 'received' ? payload.toString().replace(/^\d+/, '') : [],
  );
  return (texts ?? (/json|plain/.test(type) ? [text] : [])).map(tryJson).filter((value) => typeof value === 'object');
}

const messagesOf = ({ entry: { frames = [], frameVaries } }: Side): (Said & { index: number })[] =>
  frames.flatMap((frame, index) =>
    frame.direction === 'sent' ? { index, parts: messageParts(frame), varies: frameVaries?.[index] } : [],
  );

/** How a response differs from those that the same request got before. */
function responseChanges(olds: Side[], next: Side): Pick<RecordingChange, 'kind' | 'message'>[] {
  const statusOf = ({ entry: { status } }: Side): string => (status === 304 ? '200' : String(status || 'a failure'));
  const sameStatus = olds.filter((old) => statusOf(old) === statusOf(next));
  if (!sameStatus.length)
    return [{ kind: 'status', message: `the status was ${statusOf(olds[0] ?? next)}, and is now ${statusOf(next)}` }];
  const read = sameStatus.filter(({ entry }) => entry.content.size || entry.frames);
  if (!read.length || !(next.entry.content.size || next.entry.frames)) return [];
  const sameType = read.filter(
    ({ type }) => type === next.type || (type.includes('script') && next.type.includes('script')),
  );
  if (!sameType.length)
    return [{ kind: 'content type', message: printable(`the type was ${read[0]?.type}, and is now ${next.type}`) }];
  if (!sameType.some((old) => codeOf(old) === codeOf(next)))
    return [
      { kind: 'code', message: isCode(next) ? 'its content has changed' : 'a script or style inside it has changed' },
    ];
  return shapeChanges(sameType.flatMap(valuesOf), valuesOf(next));
}

/** Notes in the new entry what a rehearsal loosened in the old, and gives the socket's messages that are new. */
function carryOver(olds: Side[], next: Side, evidence: Evidence): number[] {
  const { entry } = next;
  entry.varies = olds.map((old) => withRehearsal(old.said, next.said)).find(Boolean) ?? entry.varies;
  const known = olds.flatMap(messagesOf);
  return messagesOf(next).flatMap((message) => {
    const old = known.find((one) => likenessOf(one, message, evidence) === 'same');
    const varies = old && withRehearsal(old, message);
    if (varies) entry.frameVaries = { ...entry.frameVaries, [message.index]: varies };
    return old ? [] : message.index + 1;
  });
}

/** What differs in the requests, the scripts and styles, and the shape of the responses. `next` gains the old one's rehearsal. */
export async function compareRecordings(
  old: Recording,
  next: Recording,
  ignore: string[] = [],
): Promise<RecordingDiff> {
  const [before, after] = [await sidesOf(old), await sidesOf(next)];
  const evidence = { oldIds: idsOf(before), newIds: idsOf(after), ignore };
  const groups = new Map(groupBy(before, ({ group }) => group).map((sides) => [sides[0]?.group, sides]));
  const [unasked, changes, otherValues] = [new Set(before), new Map<string, RecordingChange>(), new Set<string>()];
  const add = (side: Side, { kind, message }: Pick<RecordingChange, 'kind' | 'message'>): unknown =>
    changes.set(`${labelOf(side)} ${message}`, {
      kind,
      request: labelOf(side),
      message,
      isStale: STALE.includes(kind),
    });
  for (const side of after) {
    const rated = (groups.get(side.group) ?? []).map((one) => ({
      one,
      likeness: likenessOf(one.said, side.said, evidence),
    }));
    const [same = [], alike = []] = ['same', 'alike'].map((wanted) =>
      rated.flatMap(({ one, likeness }) => (likeness === wanted ? one : [])),
    );
    const olds = same.length ? same : alike;
    for (const one of same) unasked.delete(one);
    if (!same.length) add(side, { kind: 'new request', message: 'this request is new' });
    if (!olds.length) continue;
    for (const number of carryOver(olds, side, evidence))
      add(side, { kind: 'new request', message: `its message ${number} is new` });
    const found = responseChanges(olds, side);
    for (const change of found) add(side, change);
    if (!found.length && !olds.some(({ text }) => text === side.text)) otherValues.add(labelOf(side));
  }
  for (const side of unasked)
    if (!isLazy(side)) add(side, { kind: 'lost request', message: 'this request is no longer made' });
  return {
    changes: [...changes.values()].sort((a, b) => Number(b.isStale) - Number(a.isStale)),
    otherValues: [...otherValues],
  };
}

export const changeLines = (changes: RecordingChange[]): string[] =>
  changes.map(({ request, message }) => `${request}: ${message}`);
