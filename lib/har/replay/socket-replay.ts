import { isRecord, tryJson } from '../../base/text/json';
import type { Frame } from '../../web/traffic/call';
import type { EntryNotes } from '../format/notes';
import type { Recorded } from '../format/read';
import { isHeartbeat } from '../match/writes';
import type { Rules } from './rules';
import type { Steps } from './steps';

export type Message = Pick<Frame, 'payload' | 'isText'>;

/** The client's end of a socket, whatever carries it. */
export interface Channel {
  send(message: Message): void;
  close(how: NonNullable<EntryNotes['closed']>): void;
}

/** What all the sockets of a replay share. */
export interface Sockets extends Rules {
  steps: Steps;
  /** The recorded frames that a client has sent in this run. */
  heard: Set<Frame>;
  playing: Map<Recorded, SocketReplay>;
}

/** A recorded socket, and the others that the same request might have opened. */
export interface SocketMatch {
  entry: Recorded;
  twins: Recorded[];
  onMiss(): void;
}

const isAwaited = ({ direction, payload }: Frame): boolean => direction === 'sent' && !isHeartbeat(payload);
const awaitedIn = ({ frames = [] }: Recorded): Frame[] => frames.filter(isAwaited);

/** Sends a socket's recorded frames in order, each once what caused it has happened. */
export class SocketReplay {
  private readonly channel: Channel;
  private readonly match: SocketMatch;
  private readonly sockets: Sockets;
  private entry: Recorded;
  private heard = new Set<Frame>();
  private readonly sent = new Set<Frame>();
  /** By field name and recorded id. */
  private readonly ids = new Map<string, unknown>();
  private sending: Promise<void> = Promise.resolve();

  constructor(channel: Channel, match: SocketMatch, sockets: Sockets) {
    [this.channel, this.match, this.sockets, this.entry] = [channel, match, sockets, match.entry];
    sockets.playing.set(this.entry, this);
    this.sendFrom(0);
  }

  hear(message: Message): void {
    if (isHeartbeat(message.payload)) return;
    const { matching, steps } = this.sockets;
    this.findOwnSession(message);
    const { entry } = this;
    const found = matching.hear(
      entry,
      awaitedIn(entry).filter((frame) => !this.heard.has(frame)),
      message,
    );
    if (!found) return void (this.isHarmless(message) || this.match.onMiss());
    const { frame, id } = found;
    const index = entry.frames?.indexOf(frame) ?? 0;
    if (id) this.ids.set(`${id.name} ${JSON.stringify(id.recorded)}`, id.live);
    for (const heard of [this.heard, this.sockets.heard]) heard.add(frame);
    steps.reach(entry.frameSteps?.[index]);
    this.sendFrom(index + 1);
  }

  /** A message may come more often than it was recorded, unless it was sent once and had an answer. */
  private isHarmless(message: Message): boolean {
    const { matching, version, isStrict } = this.sockets;
    const { entry } = this;
    const same = awaitedIn(entry).filter((frame) => matching.hear(entry, [frame], message, true));
    const [only] = isStrict && same.length === 1 ? same : [];
    const next = only && entry.frames?.[entry.frames.indexOf(only) + 1];
    return version < 2 || (same.length > 0 && (next?.direction !== 'received' || isHeartbeat(next.payload)));
  }

  /** Two clients may connect in either order. Which is which shows in the first message that sets them apart. */
  private findOwnSession(message: Message): void {
    const { matching, version, playing } = this.sockets;
    const own = this.entry;
    const awaits = (entry: Recorded): boolean =>
      Boolean(matching.hear(entry, awaitedIn(entry).slice(this.heard.size), message, true));
    if (version < 3 || this.match.twins.length < 2 || awaits(own)) return;
    const isAlikeSoFar = (twin: Recorded, count: number): boolean =>
      awaitedIn(own)
        .slice(0, count)
        .every(({ payload }, index) => awaitedIn(twin)[index]?.payload.equals(payload));
    const twin = this.match.twins.find(
      (one) =>
        one !== own && isAlikeSoFar(one, Math.max(this.heard.size, playing.get(one)?.heard.size ?? 0)) && awaits(one),
    );
    if (!twin) return;
    const other = playing.get(twin);
    playing.delete(own);
    other?.turnTo(own);
    this.turnTo(twin);
  }

  private turnTo(entry: Recorded): void {
    const { steps, playing, heard } = this.sockets;
    const frames = entry.frames ?? [];
    this.entry = entry;
    this.heard = new Set(awaitedIn(entry).slice(0, this.heard.size));
    this.sending = Promise.resolve();
    playing.set(entry, this);
    const indexes = [...this.heard].map((frame) => heard.add(frame) && frames.indexOf(frame));
    for (const step of [entry.step, ...indexes.map((index) => entry.frameSteps?.[index])]) steps.reach(step);
    // The client has had the greeting, which is all that waits for nothing.
    let start = (indexes.at(-1) ?? -1) + 1;
    const isHad = (frame: Frame | undefined): boolean =>
      frame?.direction === 'received' &&
      (!entry.frameAfter?.[start] || [...this.sent].some(({ payload }) => payload.equals(frame.payload)));
    while (isHad(frames[start])) start++;
    this.sendFrom(start);
  }

  private asLive({ payload, isText }: Frame): Message {
    const json = isText && this.ids.size ? tryJson(payload.toString()) : undefined;
    const keyOf = (name: string): string => `${name} ${JSON.stringify(isRecord(json) && json[name])}`;
    const name = Object.keys(isRecord(json) ? json : {}).find((key) => this.ids.has(keyOf(key)));
    const own = name
      ? Buffer.from(JSON.stringify({ ...(json as object), [name]: this.ids.get(keyOf(name)) }))
      : payload;
    return { payload: this.sockets.matching.translate(own, isText ? 'text' : 'binary'), isText };
  }

  /** Sends what followed a frame, up to the next one that the client sent. */
  private sendFrom(start: number): void {
    const { channel, entry, sockets } = this;
    const send = async (): Promise<void> => {
      for (const [offset, frame] of (entry.frames ?? []).slice(start).entries()) {
        if (isAwaited(frame)) return;
        while (!sockets.steps.hasReached(entry.frameAfter?.[start + offset])) await sockets.steps.nextStep();
        if (entry !== this.entry) return;
        if (frame.direction === 'received') channel.send(this.asLive(frame));
        this.sent.add(frame);
      }
      if (entry.closed) channel.close(entry.closed);
    };
    this.sending = this.sending.then(send);
  }
}
