import { KIB } from '../../base/limits';
import type { Variation, Variations } from '../format/notes';
import { generatedLooking } from '../match/lenient/generated';
import { noncesOf } from '../match/strict/nonces';
import { headerPart, insideBase64, messageParts, type Part, requestShape } from '../match/strict/parts';
import { CLOCK_SLACK_MS, TIME_FORMATS } from '../match/strict/times';
import { isWrite } from '../match/writes';
import { timesIn } from '../observe/clock';
import type { Draws } from '../observe/draws';
import { Tracer } from '../observe/trace';
import { hasPlaceholder } from '../secrets/placeholder';
import { type NotedCall, withVaries } from './calls';
import { holds, Served } from './served';

export interface Observations {
  /** The test's process, if there is one. */
  process?: Draws;
  pages: Draws;
  /** The source of the running spec. A value that it spells out was not generated. */
  specText?: string;
}

/** A request or a message, as the client sent it. */
interface Sending {
  call: NotedCall;
  frame?: number;
  order: number;
  parts: Part[];
}

function sendingsOf(call: NotedCall): Sending[] {
  const headers = (call.notes?.counts ?? []).map((name) => headerPart(name, call.requestHeaders[name] ?? ''));
  const messages = (call.frames ?? []).flatMap((one, frame) =>
    one.direction === 'sent' ? { call, frame, order: one.order ?? 0, parts: messageParts(one) } : [],
  );
  return [{ call, order: call.order ?? 0, parts: [...requestShape(call).parts, ...headers] }, ...messages];
}

/** Notes on each call where what it sent was made by a clock or a random source. */
export function noteVariations(calls: NotedCall[], seen: Observations, secrets: Set<string>): void {
  const sendings = calls.flatMap(sendingsOf).sort((a, b) => a.order - b.order);
  const mayVary = ({ type, protocol }: Part): boolean => !protocol && type !== 'boolean' && type !== 'empty';
  const values = sendings.flatMap(({ parts }) =>
    parts.filter(mayVary).flatMap((part) => [part.value, insideBase64(part)?.value ?? '']),
  );
  const tracer = new Tracer([seen.pages, ...(seen.process ? [seen.process] : [])], new Set(values), secrets);
  const faked = [...new Set(seen.pages.times.map((ms) => Math.round(ms / 60_000) * 60_000))].filter(
    (ms) => Math.abs(ms - Date.now()) > CLOCK_SLACK_MS,
  );
  const clocks = { readings: seen.process?.times ?? [], faked };
  const served = new Served(calls);
  for (const { call, frame, order, parts } of sendings) {
    const isGiven = (value: string): boolean => Boolean(seen.specText?.includes(value)) || served.had(value, order);
    const variationsIn = ({ name, value }: Part): Variation[] => {
      const drawn = tracer.variationsIn(value, isGiven);
      // A live stream's segments are named by the time, and one must never stand for another.
      const times =
        name === 'path' && (call.isMedia || call.isFed || call.from === 'takeover')
          ? []
          : timesIn(value, clocks, isGiven);
      const isApart =
        ([start, end]: Variation) =>
        ([from, to]: Variation): boolean =>
          end <= from || to <= start;
      // A run of random characters may read as a time by chance, and the other way round.
      const isInside =
        ([start, end]: Variation) =>
        ([from, to]: Variation): boolean =>
          from <= start && end <= to;
      const kept = times.filter((time) => drawn.every((draw) => isApart(time)(draw) || isInside(draw)(time)));
      return [...kept, ...drawn.filter((draw) => kept.every(isApart(draw)))].sort((a, b) => a[0] - b[0]);
    };
    const varies: Variations = {};
    for (const part of parts.filter(mayVary)) {
      const inner = insideBase64(part);
      for (const one of inner ? [inner, part] : [part]) {
        const found = variationsIn(one);
        if (found.length) varies[one.name] = found;
        if (found.length || hasPlaceholder(one.value)) break;
      }
    }
    if (!Object.keys(varies).length) continue;
    call.notes =
      frame === undefined
        ? { ...call.notes, varies }
        : { ...call.notes, frameVaries: { ...call.notes?.frameVaries, [frame]: varies } };
  }
}

/** Writes zeros for each cache-buster, whose value would only make two recordings differ. */
export function blankNonces(calls: NotedCall[]): void {
  const nonces = noncesOf(calls.map(withVaries));
  for (const call of calls.filter(({ notes }) => notes?.varies)) {
    const varies = call.notes?.varies ?? {};
    for (const { name, value } of requestShape(call).parts) {
      const [variation, another] = name.startsWith('query') ? (varies[name] ?? []) : [];
      if (!variation || another) continue;
      const [start, end, kind] = variation;
      const nonce = value.slice(start, end);
      const isNow = kind === 'clock: epoch' && Math.abs(TIME_FORMATS.epoch.read(nonce) - Date.now()) < CLOCK_SLACK_MS;
      const isAlone = nonces.has(nonce) || (isWrite(call) && !call.notes?.step && isNow);
      const isBuster = isAlone && (isNow || /^(crypto|Math)/.test(kind)) && !holds(call, nonce);
      if (!isBuster || call.url.split(nonce).length !== 2) continue;
      // A fraction has no fixed length.
      const zeros = kind === 'Math.random: digits' && nonce.length > 13 ? '0'.repeat(16) : nonce.replace(/[^.-]/g, '0');
      // A time is ten zeros in every version, so that a `routeFromHAR` test which maps its requests to that keeps working.
      const blank = isNow && /^\d+$/.test(nonce) ? '0'.repeat(10) : zeros;
      call.url = call.url.replace(nonce, blank);
      varies[name] = [[start, start + blank.length, isNow ? 'now: epoch' : kind]];
    }
  }
}

/** For lenient matching: notes the values that look generated and came from the server. */
export function noteGiven(calls: NotedCall[]): void {
  const served = new Served(calls);
  for (const { call, frame, order, parts } of calls.flatMap(sendingsOf).sort((a, b) => a.order - b.order)) {
    const tokens =
      call.method === 'GET' && frame === undefined
        ? []
        : parts.flatMap(({ value }) => generatedLooking(value.slice(0, 16 * KIB)));
    const given = new Set([
      ...(call.notes?.given?.split(' ') ?? []),
      ...tokens.filter((token) => served.had(token, order)),
    ]);
    if (given.size) call.notes = { ...call.notes, given: [...given].join(' ') };
  }
}
