import { KIB, MIB } from '../../base/limits';
import { percentDecoded } from '../../base/text/printable';
import type { Call, Frame } from '../../web/traffic/call';
import { hashBytes } from '../format/bodies';
import type { EntryNotes } from '../format/notes';
import { generatedLooking } from '../match/generated';
import { describeRequest, keyAt } from '../match/request-key';
import { isHeartbeat, isTelemetry, isWrite } from '../match/writes';

export type NotedCall = Call & { notes?: EntryNotes /** Its place among all calls, in time. */; order?: number };

/** Something that a response may have waited for: a write, a long poll, or a frame that the page sent. */
interface Cause {
  call: Call;
  frame?: number;
  startMs: number;
  endMs: number;
  /** What it sent that no response had held before. */
  novel: string[];
}

type Sending = Pick<Cause, 'call' | 'frame' | 'startMs'>;

const MAX_NOVEL_VALUES = 200;
/** A pushed message that comes later than this after a write was not caused by it. */
const PUSH_MS = 2000;
const LONG_POLL = { waitMs: 500, pauseMs: 150 };

const pathOf = ({ url }: Call): string => url.replace(/^ws/, 'http').replace(/\/?(\?.*)?$/, '');
const endOf = ({ startMs, waitMs, status }: Call): number => (status ? startMs + (waitMs ?? 0) : Infinity);
const responseOf = ({ status, body, headers }: Call): string =>
  `${status} ${body && hashBytes(body)} ${headers.location}`;
const holds = (call: Call | undefined, value: string): boolean =>
  Boolean(call?.body && call.body.length < 8 * MIB && call.body.includes(value)) ||
  Boolean(call?.headers.location?.includes(value));

const areRelated = (write: Call, read: Call): boolean =>
  new URL(read.url).pathname !== '/' &&
  (`${pathOf(write)}/`.startsWith(`${pathOf(read)}/`) || pathOf(read).startsWith(`${pathOf(write)}/`));

/** A poll on a timer has slow answers too on a busy machine. But a long poll never hears the same again at once. */
const isPacedByPage = (group: Call[]): boolean =>
  group.some((call, index) => {
    const earlier = group[index - 1];
    if (!earlier || responseOf(call) !== responseOf(earlier)) return false;
    return endOf(call) - call.startMs < call.startMs - endOf(earlier);
  });

function groupBy<T>(items: T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

/** Finds which responses of a visit followed from which writes, so that a replay can keep to that on a machine of any speed. */
class History {
  private readonly calls: Call[];
  private readonly groups: Call[][];
  private readonly writes: Cause[];
  private readonly sockets: Call[];
  private readonly polls = new Set<Call>();
  private readonly given = new Map<Call, string[]>();
  private readonly needs = new Map<Call, Cause[]>();
  private readonly frameNeeds = new Map<Call, Map<number, Cause[]>>();
  private novelCount = 0;

  constructor(calls: Call[]) {
    this.calls = calls.filter(({ from, isMedia }) => from !== 'takeover' && !isMedia);
    this.sockets = this.calls.filter(({ frames }) => frames);
    const requests = this.calls.filter(({ frames }) => !frames);
    this.groups = groupBy(requests, (call) => keyAt(describeRequest(call), 'timeless'));
    this.writes = this.groups
      .flatMap((group) => {
        const isRoutine =
          group.length > 2 && new Set(group.map(responseOf)).size === 1 && !group[0]?.url.match(/\/\d+(\/|$)/);
        return group.map((call) => ({ ...this.causeOf(call), isRoutine }));
      })
      .filter(
        ({ call, isRoutine, novel }) =>
          isWrite(call) &&
          !isTelemetry(call, call.type) &&
          (call.status ?? 400) < 400 &&
          !(isRoutine && !novel.length && this.isOnTimer(call)),
      )
      .sort((a, b) => a.startMs - b.startMs);
    for (const socket of this.sockets)
      this.noteGiven(
        socket,
        (socket.frames ?? []).flatMap(({ direction, isText, payload, atMs = 0 }, frame) =>
          direction === 'sent' && isText ? [[payload.toString(), { call: socket, frame, startMs: atMs }] as const] : [],
        ),
      );
  }

  notes(): Map<Call, EntryNotes> {
    for (const group of this.groups) {
      if (this.isLongPoll(group)) this.orderPolls(group);
      else this.orderReads(group.filter(({ status }) => status));
    }
    for (const socket of this.sockets) this.orderFrames(socket);
    return this.numbered();
  }

  private isOnTimer(call: Call): boolean {
    const starts = this.groups.find((group) => group.includes(call))?.map(({ startMs }) => startMs) ?? [];
    const pauses = starts.slice(1).map((start, index) => start - (starts[index] ?? 0));
    return Math.min(...pauses) >= 150 && Math.max(...pauses) < 1.2 * Math.min(...pauses);
  }

  /** An answer may come within the millisecond, so what came on the sender's own socket goes by its order. */
  private cameFromServer(value: string, { call: sender, frame: index = 0, startMs }: Sending): boolean {
    const isEarlier = (call: Call, { atMs = 0 }: Frame, at: number): boolean =>
      call === sender ? at < index : atMs < startMs;
    const isIn = (call: Call): boolean =>
      (call !== sender && call.startMs < startMs && endOf(call) <= startMs && holds(call, value)) ||
      Boolean(
        call.frames?.some(
          (frame, at) => frame.direction === 'received' && isEarlier(call, frame, at) && frame.payload.includes(value),
        ),
      );
    // Each search that finds nothing reads every response, so their number is limited.
    if (this.novelCount >= MAX_NOVEL_VALUES || this.calls.findLast(isIn)) return true;
    this.novelCount++;
    return false;
  }

  private noteGiven(call: Call, texts: (readonly [string, Sending])[]): void {
    const given = texts.flatMap(([text, sending]) =>
      generatedLooking(text.slice(0, 16 * KIB)).filter((token) => this.cameFromServer(token, sending)),
    );
    if (given.length) this.given.set(call, [...new Set(given)]);
  }

  private causeOf(call: Call): Cause {
    const cause = { call, startMs: call.startMs, endMs: endOf(call) };
    if (call.method === 'GET' || isTelemetry(call, call.type)) return { ...cause, novel: [] };
    const { path, fields } = describeRequest(call);
    const values = fields.map(({ value }) => value);
    this.noteGiven(
      call,
      [percentDecoded(path), ...values].map((text) => [text, cause] as const),
    );
    const isDistinctiveValue = (value: string): boolean =>
      value.length >= 4 && value.length < 200 && !/^(true|false|null)$/.test(value);
    return {
      ...cause,
      novel: values
        .filter(isDistinctiveValue)
        .slice(0, 20)
        .filter((value) => !this.cameFromServer(value, cause)),
    };
  }

  /** Of the writes between two responses, those that explain the change: by their values, by their path, or else all. */
  private causesOf(call: Call, earlier: Call): Cause[] {
    const between = this.writes.filter(
      (write) =>
        write.endMs > earlier.startMs && write.startMs < endOf(call) && write.call !== call && write.call !== earlier,
    );
    const echoed = between.filter(({ novel }) => novel.some((value) => holds(call, value) && !holds(earlier, value)));
    const explained = between.filter((write) => echoed.includes(write) || areRelated(write.call, call));
    return explained.length
      ? explained
      : between.filter((write) => new URL(write.call.url).origin === new URL(call.url).origin || between.length === 1);
  }

  private orderReads(group: Call[]): void {
    for (const [index, call] of group.entries()) {
      const earlier = group[index - 1];
      const causedRead = ({ novel, endMs, call: write }: Cause): boolean =>
        endMs <= call.startMs &&
        (novel.some((value) => holds(call, value)) || (write.method !== 'POST' && areRelated(write, call)));
      if (!earlier) this.needs.set(call, isWrite(call) ? [] : this.writes.filter(causedRead));
      else if (responseOf(call) !== responseOf(earlier)) this.needs.set(call, this.causesOf(call, earlier));
    }
  }

  /** Each request waits for news, and the next follows at once. Libraries that later turn to a WebSocket start so. */
  private isLongPoll(group: Call[]): boolean {
    const [first] = group;
    if (!first || isWrite(first) || !/xhr|fetch/.test(first.type) || first.from !== 'page') return false;
    if (
      this.sockets.some((socket) => pathOf(socket) === pathOf(first)) &&
      first.method === 'GET' &&
      /poll/i.test(first.url)
    )
      return true;
    const isChain = group
      .slice(1)
      .every((call, index) => Math.abs(call.startMs - endOf(group[index] ?? call)) < LONG_POLL.pauseMs);
    const waits = group.map((call) => endOf(call) - call.startMs);
    return (
      group.length > 1 &&
      isChain &&
      !isPacedByPage(group) &&
      Math.max(...waits) >= LONG_POLL.waitMs &&
      (Math.max(...waits) < Infinity || group.length > 2 || /poll/i.test(first.url))
    );
  }

  private sentFrames(path: string): Cause[] {
    return this.sockets
      .filter((socket) => pathOf(socket) === path)
      .flatMap((call) =>
        (call.frames ?? []).flatMap(({ direction, payload, atMs = 0 }, frame) =>
          direction === 'sent' && !isHeartbeat(payload) ? { call, frame, startMs: atMs, endMs: atMs, novel: [] } : [],
        ),
      );
  }

  private orderPolls(group: Call[]): void {
    let since = -Infinity;
    for (const call of group.filter(({ status }) => status)) {
      const causes = [...this.writes, ...this.sentFrames(pathOf(call))];
      const from = Math.max(since, endOf(call) - PUSH_MS);
      const isCause = ({ startMs, call: own }: Cause): boolean =>
        startMs >= from && startMs <= endOf(call) && !isHeartbeat(own.requestBody ?? 'none');
      this.polls.add(call);
      this.needs.set(call, causes.filter(isCause));
      since = endOf(call);
    }
  }

  private orderFrames(socket: Call): void {
    const polls = [...this.polls].filter((call) => pathOf(call) === pathOf(socket));
    const earlier = [
      ...this.writes,
      ...polls.map((call) => ({ call, startMs: endOf(call), endMs: endOf(call), novel: [] })),
    ];
    const needs = new Map<number, Cause[]>();
    let since = -Infinity;
    for (const [index, { direction, payload, atMs = 0 }] of (socket.frames ?? []).entries()) {
      if (direction === 'sent' || isHeartbeat(payload)) continue;
      const isCause = ({ call, startMs, novel }: Cause): boolean => {
        if (startMs < since || startMs > atMs) return false;
        if (pathOf(call) === pathOf(socket)) return true;
        const isPushed =
          startMs > socket.startMs &&
          atMs - startMs < PUSH_MS &&
          socket.frames?.[index - 1]?.direction !== 'sent' &&
          index > 0;
        return isPushed || novel.some((value) => payload.includes(value));
      };
      needs.set(index, earlier.filter(isCause));
      since = atMs;
    }
    this.frameNeeds.set(socket, needs);
  }

  private numbered(): Map<Call, EntryNotes> {
    const notes = new Map<Call, EntryNotes>();
    const noteOf = (call: Call): EntryNotes => notes.get(call) ?? (notes.set(call, {}).get(call) as EntryNotes);
    const causes = [
      ...this.needs.values(),
      ...[...this.frameNeeds.values()].flatMap((needs) => [...needs.values()]),
    ].flat();
    const stepOf = ({ call, frame }: Cause): number | undefined =>
      frame === undefined ? noteOf(call).step : noteOf(call).frameSteps?.[frame];
    let steps = 0;
    for (const cause of causes.sort((a, b) => a.startMs - b.startMs)) {
      if (stepOf(cause)) continue;
      const note = noteOf(cause.call);
      if (cause.frame === undefined) note.step = ++steps;
      else note.frameSteps = { ...note.frameSteps, [cause.frame]: ++steps };
    }
    const stepsOf = (list: Cause[]): number[] => list.flatMap((cause) => stepOf(cause) ?? []).sort((a, b) => a - b);
    for (const [call, list] of this.needs)
      if (list.length && (this.polls.has(call) || !noteOf(call).step)) noteOf(call).after = stepsOf(list);
    for (const [call, needs] of this.frameNeeds) {
      const listed = [...needs].filter(([, list]) => list.length).map(([index, list]) => [index, stepsOf(list)]);
      if (listed.length) noteOf(call).frameAfter = Object.fromEntries(listed);
    }
    for (const call of this.polls) noteOf(call).queued = true;
    for (const [call, tokens] of this.given) noteOf(call).given = tokens.join(' ');
    return notes;
  }
}

/** The calls, each with what a replay must know of its place among the others. */
export function withHistory(calls: Call[]): NotedCall[] {
  const notes = new History(calls).notes();
  return calls.map((call, order) => ({ ...call, order, notes: notes.get(call) }));
}
