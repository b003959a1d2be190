import type { Call } from '../../web/traffic/call';
import type { EntryNotes } from '../format/notes';
import { noncesOf, requestKey } from '../match/strict/nonces';
import { messageParts, type Part, requestShape } from '../match/strict/parts';
import { isHeartbeat, isWrite, soundsLikeTelemetry } from '../match/writes';
import { hasPlaceholder } from '../secrets/placeholder';
import { answerOf, groupBy, type NotedCall, orderOf, pathOf, responseOf, withVaries } from './calls';
import { longPollRuns } from './long-polls';
import { echoes, Served } from './served';

/** What the user says of calls, where it cannot be seen. */
export interface StatedCalls {
  /** Requests that change nothing, whatever their method. */
  reads?(call: Call): boolean;
  /** Requests that wait for news. */
  longPolls?(call: Call): boolean;
  /** The source of the spec, whose words are the client's own. */
  specText?: string;
}

/** Something that a response may have waited for: a write, a frame that a page sent, or the opening of a socket. */
interface Cause {
  call: NotedCall;
  frame?: number;
  order: number;
  /** What it said, and the part of that which no response had held before. */
  values: string[];
  novel: string[];
  /** A later response is known to have changed by it, and did not only come after it. */
  changes?: boolean;
}

/** How late a page's report of a message may come. Later, a test may have carried the value from one page to the other. */
const REPORT_LAG_MS = { ownWords: 500, any: 15 };
const MOST_VALUES = 20;
/** What differs in a response each time that it is made: times, ids and tokens. */
const PASSING = /\d{4}-\d\d-\d\d[T ][\d:.]+|\d\d:\d\d:\d\d|\d{10,}|\d+(\.\d+)? ?ms|[\w+/-]{20,}|REDACTED\w*/g;

const gistOf = (call: Call): string =>
  responseOf({ ...call, body: call.body && Buffer.from(call.body.toString('latin1').replace(PASSING, '')) });
const isData = ({ type }: Call): boolean => /xhr|fetch|document|eventsource/.test(type);
const addressOf = ({ call }: Cause): string => `${call.method} ${pathOf(call)}`;

const areRelated = (write: Call, read: Call): boolean =>
  new URL(read.url).pathname !== '/' &&
  (`${pathOf(write)}/`.startsWith(`${pathOf(read)}/`) || pathOf(read).startsWith(`${pathOf(write)}/`));

/** A PUT replaces what an earlier one to its address wrote. */
const withoutReplaced = (causes: Cause[]): Cause[] =>
  causes.filter(
    (cause) =>
      cause.call.method !== 'PUT' || causes.findLast((later) => addressOf(later) === addressOf(cause)) === cause,
  );

/** Those that pass the test, or all if none does. */
function preferring<Item>(items: Item[], test: (item: Item) => boolean): Item[] {
  return items.some(test) ? items.filter(test) : items;
}

/** Finds which responses of a visit followed from which writes, so that a replay can keep to that on a machine of any speed. */
class History {
  private readonly calls: NotedCall[];
  private readonly pollRuns: Call[][];
  private readonly polls: Set<Call>;
  private readonly causes: Cause[];
  private readonly writes: Cause[];
  /** Autosaves and heartbeats: one address, again and again, with one answer. They are the last to be taken for a cause. */
  private readonly routine: Set<Cause>;
  private readonly needs = new Map<NotedCall, Cause[]>();
  private readonly frameNeeds = new Map<NotedCall, Map<number, Cause[]>>();

  constructor(calls: NotedCall[], { reads, longPolls = () => false, specText = '' }: StatedCalls, endMs: number) {
    this.calls = calls.filter(({ from, isMedia }) => from !== 'takeover' && !isMedia);
    this.pollRuns = longPollRuns(this.calls, endMs, longPolls);
    this.polls = new Set(this.pollRuns.flat());
    const writes = this.calls.filter(
      (call) => isWrite(call) && !reads?.(call) && !this.polls.has(call) && (call.status ?? 0) < 400,
    );
    const sendings: (Pick<Cause, 'call' | 'frame' | 'order'> & { parts: Part[] })[] = [
      ...writes.map((call) => ({ call, order: orderOf(call), parts: requestShape(call).parts.slice(1) })),
      ...this.calls.flatMap((call) =>
        call.frames && call.status
          ? [
              { call, order: orderOf(call), parts: [] },
              ...call.frames.flatMap((one, frame) =>
                one.direction === 'sent' && !isHeartbeat(one.payload)
                  ? { call, frame, order: orderOf(one), parts: messageParts(one) }
                  : [],
              ),
            ]
          : [],
      ),
    ];
    const [served, said] = [new Served(this.calls), new Set<string>()];
    this.causes = sendings
      .sort((a, b) => a.order - b.order)
      .map(({ parts, ...cause }) => {
        const values = parts
          .filter(
            ({ name, value, type }) =>
              /string|number/.test(type) &&
              !/^head/.test(name) &&
              value.length >= 4 &&
              value.length < 200 &&
              !hasPlaceholder(value),
          )
          .slice(0, MOST_VALUES)
          .map(({ value }) => value);
        const varies =
          cause.frame === undefined ? cause.call.notes?.varies : cause.call.notes?.frameVaries?.[cause.frame];
        const isOwn = (value: string): boolean =>
          specText.includes(value) || parts.some((part) => part.value === value && varies?.[part.name]);
        const order = this.trueOrder(
          cause,
          values.filter((value) => said.size < said.add(value).size),
          isOwn,
        );
        return { ...cause, order, values, novel: values.filter((value) => !served.had(value, order)) };
      });
    this.writes = this.causes.filter(({ call }) => !call.frames);
    const alike = groupBy(this.writes, (write) => `${addressOf(write)} ${responseOf(write.call)}`);
    this.routine = new Set(alike.filter(({ length }) => length > 2).flat());
  }

  note(): void {
    const nonces = noncesOf(this.calls.map(withVaries));
    const answered = this.calls.filter((call) => call.status && !call.frames && !this.polls.has(call));
    const keyOf = (call: NotedCall): string => requestKey(withVaries(call), nonces);
    const groups = new Map(groupBy(answered, keyOf).map((group) => [keyOf(group[0] as NotedCall), group]));
    for (const group of groups.values()) this.orderReads(group);
    for (const call of this.calls.filter(
      (one) => !one.status && !one.frames && !isWrite(one) && !this.polls.has(one),
    )) {
      // It was cut off after a write, so what it would have said is not known.
      const twins = groups.get(keyOf(call)) ?? [];
      const last = twins.at(-1);
      if (last && orderOf(last) < orderOf(call))
        this.needs.set(
          call,
          this.between(last, call).filter(
            (cause) =>
              this.writes.includes(cause) &&
              !this.needs.get(last)?.includes(cause) &&
              cause.call.type !== 'ping' &&
              cause.order < orderOf(call),
          ),
        );
    }
    for (const run of this.pollRuns) this.orderPolls(run);
    for (const socket of this.calls.filter(({ frames }) => frames)) this.orderFrames(socket);
    this.number();
  }

  /** Each page reports by itself, so one may be seen to hear a message just before another is seen to send it. */
  private trueOrder(
    { call, frame, order }: Pick<Cause, 'call' | 'frame' | 'order'>,
    values: string[],
    isOwn: (value: string) => boolean,
  ): number {
    const sentMs = call.frames?.[frame ?? -1]?.atMs ?? call.startMs;
    const lagMs = (value: string): number => (isOwn(value) ? REPORT_LAG_MS.ownWords : REPORT_LAG_MS.any);
    const heard = this.calls
      .flatMap(({ pageId, frames = [] }) => (pageId === call.pageId || call.from !== 'page' ? [] : frames))
      .filter(
        ({ direction, atMs = 0, payload }) =>
          direction === 'received' && values.some((value) => sentMs - atMs < lagMs(value) && payload.includes(value)),
      )
      .filter(
        (echo) =>
          orderOf(echo) < order &&
          values.some(
            (value) =>
              echo.payload.includes(value) &&
              !call.frames?.slice(0, frame).some(({ payload }) => payload.includes(value)),
          ),
      );
    return Math.min(order, ...heard.map((echo) => orderOf(echo) - 0.5));
  }

  private between(earlier: Call, call: Call): Cause[] {
    return this.causes.filter(
      (cause) =>
        cause.call !== call &&
        cause.call !== earlier &&
        cause.order < answerOf(call) &&
        (cause.call.frames ? cause.order : answerOf(cause.call)) > orderOf(earlier) &&
        (cause.call.status || cause.order > orderOf(earlier)),
    );
  }

  private orderReads(group: NotedCall[]): void {
    const [first] = group;
    if (first && isData(first) && !this.writes.some(({ call }) => call === first))
      this.orderFirstRead(first, group.length === 1);
    const pairs = group.slice(1).map((call, index) => {
      const earlier = group[index] ?? call;
      return {
        call,
        earlier,
        between: withoutReplaced(this.between(earlier, call)),
        isChanged: responseOf(call) !== responseOf(earlier),
      };
    });
    // A write that left this response as it was is not what changes it. And one response may change with no write at all.
    const idle = new Set(pairs.flatMap(({ between, isChanged }) => (isChanged ? [] : between.map(addressOf))));
    const changesByItself = pairs.some(
      ({ call, earlier, between, isChanged }) => isChanged && !between.length && gistOf(call) !== gistOf(earlier),
    );
    for (const { call, earlier, between } of pairs.filter(({ isChanged }) => isChanged)) {
      const writes = between.filter((cause) => !cause.call.frames && cause.call.status);
      const echoed = between.filter(({ values }) =>
        values.some((value) => echoes(call, value) && !echoes(earlier, value)),
      );
      const explained = [
        ...new Set([
          ...echoed,
          ...writes.filter((write) => areRelated(write.call, call) && write.call.type !== 'ping'),
        ]),
      ];
      const possible = writes.filter((write) => write.call.type !== 'ping' && !idle.has(addressOf(write)));
      const near = preferring(possible, (write) => new URL(write.call.url).origin === new URL(call.url).origin);
      const isTelling = (cause: Cause): boolean =>
        !this.routine.has(cause) || areRelated(cause.call, call) || cause.novel.some((value) => echoes(call, value));
      const causes = preferring(
        explained.length ? explained : preferring(near, (write) => !soundsLikeTelemetry(write.call)),
        isTelling,
      );
      const isEvidence =
        !changesByItself && (explained.length > 0 || causes.length === 1) && gistOf(call) !== gistOf(earlier);
      for (const cause of causes.filter((one) => isTelling(one) && (isEvidence || echoed.includes(one))))
        cause.changes = true;
      this.needs.set(call, causes);
    }
  }

  /** With no earlier response to compare, what shows a write is its own words, or its address. */
  private orderFirstRead(call: NotedCall, isOnly: boolean): void {
    const before = withoutReplaced(this.causes.filter(({ order }) => order < answerOf(call)));
    const echoed = before.filter(({ novel }) => novel.some((value) => echoes(call, value)));
    const related = before.filter(
      ({ call: write }) =>
        !write.frames && answerOf(write) < orderOf(call) && write.type !== 'ping' && areRelated(write, call),
    );
    // Each of many autosaves says the same, and the first is enough.
    const sources = echoed.filter((cause, index) =>
      cause.novel.some(
        (value) => echoes(call, value) && !echoed.slice(0, index).some(({ novel }) => novel.includes(value)),
      ),
    );
    for (const cause of [
      ...sources,
      ...related.filter((write) => pathOf(write.call) === pathOf(call) || !soundsLikeTelemetry(write.call)),
    ])
      cause.changes = true;
    this.needs.set(call, [...new Set([...sources, ...related.filter((write) => write.call.method !== 'POST')])]);
    // It was asked before the write and answered with it, so it waited.
    if (isOnly && sources.some(({ order }) => order > orderOf(call))) this.polls.add(call);
  }

  /** Of the causes since the last piece of news, those that this one came after. */
  private causesOfNews(since: number, order: number, says: (value: string) => boolean): Cause[] {
    const recent = this.causes.filter((cause) => cause.order > since && cause.order < order);
    const echoed = recent.filter(({ novel }) => novel.some(says));
    for (const cause of echoed) cause.changes = true;
    const isRoutine = ({ call }: Cause): boolean => !call.frames && (call.type === 'ping' || !call.status);
    return [
      ...new Set([
        ...echoed,
        ...preferring(
          recent.filter((cause) => !isRoutine(cause)),
          ({ call }) => !soundsLikeTelemetry(call),
        ),
      ]),
    ];
  }

  private orderPolls(run: Call[]): void {
    let since = orderOf(run[0] as Call);
    for (const call of run.filter(({ status }) => status)) {
      this.needs.set(
        call,
        this.causesOfNews(since, answerOf(call), (value) => echoes(call, value)),
      );
      since = answerOf(call);
    }
  }

  private orderFrames(socket: NotedCall): void {
    const needs = new Map<number, Cause[]>();
    const frames = socket.frames ?? [];
    const told = new Set<Cause>();
    let since = orderOf(socket);
    for (const [index, frame] of frames.entries()) {
      if (frame.direction === 'sent' || isHeartbeat(frame.payload)) continue;
      const says = (value: string): boolean => frame.payload.includes(value);
      const echoed = this.causes.filter(
        (cause) =>
          !told.has(cause) &&
          cause.order < orderOf(frame) &&
          cause.novel.some(says) &&
          ![...told].some(({ novel }) => cause.novel.filter(says).every((value) => novel.includes(value))),
      );
      // A greeting, and the answer to the socket's own message, follow from nothing else.
      const isPushed = index > 0 && frames[index - 1]?.direction !== 'sent';
      const others = isPushed
        ? this.causesOfNews(since, orderOf(frame), () => false).filter(({ call }) => call !== socket)
        : [];
      for (const cause of echoed) told.add(cause);
      for (const cause of echoed) if (cause.call !== socket) cause.changes = true;
      const isLastSaid = ({ call, frame: at }: Cause): boolean => call === socket && at === index - 1;
      needs.set(index, [...new Set([...echoed.filter((cause) => !isLastSaid(cause)), ...others])]);
      since = orderOf(frame);
    }
    this.frameNeeds.set(socket, needs);
  }

  private number(): void {
    const needed = new Set(
      [...this.needs.values(), ...[...this.frameNeeds.values()].flatMap((needs) => [...needs.values()])].flat(),
    );
    const add = (call: NotedCall, notes: EntryNotes): unknown =>
      Object.assign(call, { notes: { ...call.notes, ...notes } });
    const steps = new Map(
      this.causes.filter((cause) => needed.has(cause) || cause.changes).map((cause, index) => [cause, index + 1]),
    );
    for (const [{ call, frame, changes }, step] of steps) {
      const changing = Array.isArray(call.notes?.changes) ? call.notes.changes : [];
      if (frame === undefined) add(call, { step, changes: changes || undefined });
      else
        add(call, {
          frameSteps: { ...call.notes?.frameSteps, [frame]: step },
          ...(changes && { changes: [...changing, frame] }),
        });
    }
    const stepsOf = (list: Cause[]): number[] => list.flatMap((cause) => steps.get(cause) ?? []).sort((a, b) => a - b);
    for (const [call, list] of this.needs) if (list.length && !call.notes?.step) add(call, { after: stepsOf(list) });
    for (const [call, needs] of this.frameNeeds) {
      const listed = [...needs].filter(([, list]) => list.length).map(([index, list]) => [index, stepsOf(list)]);
      if (listed.length) add(call, { frameAfter: Object.fromEntries(listed) });
    }
    for (const call of this.polls) if (call.status) add(call, { queued: true });
  }
}

/** Notes on each call what a replay must know of its place among the others. The calls are in order, and ended at `endMs`. */
export function noteHistory(calls: NotedCall[], stated: StatedCalls, endMs: number): void {
  new History(calls, stated, endMs).note();
}
