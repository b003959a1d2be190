import type { WebSocket } from 'ws';
import { isRecord, tryJson } from '../../base/text/json';
import type { Frame } from '../../web/traffic/call';
import type { Recorded } from '../format/read';
import { generatedPairs, type Pair } from '../match/generated';
import { fitsPattern } from '../match/matcher';
import { isHeartbeat } from '../match/writes';
import type { ReplayState } from './replay-state';

export interface SocketContext {
  state: ReplayState;
  /** Undefined for a recording of version 1 or of another tool, where any message stands for the next one. */
  recordedAtMs?: number;
  specText?: string;
  onMiss(): void;
}

/** A field that ties an answer to its question. Clients number them as they go, so they may come in any order. */
const ID_FIELD = /^(id|ref|(req(uest)?|msg|message|call|correlation|invocation)_?id)$/i;
/** Codes that say a close frame was missing, and that may not be sent in one (RFC 6455, section 7.4.1). */
const [NO_STATUS, ABNORMAL] = [1005, 1006];

function withoutId(text: string): { rest: string; name?: string; id?: unknown } {
  const json = tryJson(text);
  const name =
    isRecord(json) && ('method' in json || 'type' in json)
      ? Object.keys(json).find((key) => ID_FIELD.test(key))
      : undefined;
  const isCall =
    name && isRecord(json) && (name !== 'id' || 'jsonrpc' in json || 'method' in json || 'payload' in json);
  return isCall ? { rest: JSON.stringify({ ...json, [name]: null }), name, id: json[name] } : { rest: text };
}

/** Sends a WebSocket's recorded frames in order, each once what caused it has happened. */
export class SocketReplay {
  private readonly socket: WebSocket;
  private readonly entry: Recorded;
  private readonly frames: Frame[];
  private readonly context: SocketContext;
  private readonly heard = new Set<Frame>();
  /** By field name and recorded id. */
  private readonly ids = new Map<string, unknown>();
  private sending: Promise<void> = Promise.resolve();

  constructor(socket: WebSocket, entry: Recorded, context: SocketContext) {
    this.socket = socket;
    this.entry = entry;
    this.frames = entry.frames ?? [];
    this.context = context;
  }

  start(): void {
    this.socket.on('error', () => {});
    this.socket.on('message', (data) => this.hear(data as Buffer));
    this.sendFrom(0);
  }

  private isAwaited(frame: Frame): boolean {
    return frame.direction === 'sent' && !isHeartbeat(frame.payload);
  }

  private hear(message: Buffer): void {
    if (isHeartbeat(message)) return;
    const { state, recordedAtMs, onMiss } = this.context;
    const sent = this.frames.filter((frame) => this.isAwaited(frame));
    const awaited = sent.filter((frame) => !this.heard.has(frame));
    const recorded = state.asRecorded(message);
    const isSame = ({ payload, isText }: Frame): boolean =>
      isText || !recordedAtMs
        ? fitsPattern(payload.toString(), recorded.toString())
        : fitsPattern(payload.toString('latin1'), recorded.toString('latin1'));
    const frame =
      awaited.find(isSame) ??
      (recordedAtMs ? awaited.find((one) => this.adopts(one, recorded.toString())) : awaited[0]);
    if (!frame) return void (recordedAtMs && !sent.some(isSame) && onMiss());
    const index = this.frames.indexOf(frame);
    this.heard.add(frame);
    state.reach(this.entry.frameSteps?.[index]);
    this.sendFrom(index + 1);
  }

  /** Whether a message is a recorded one but for its id and generated values, which are then carried into the answers. */
  private adopts({ payload, isText }: Frame, message: string): boolean {
    const [was, is] = [withoutId(payload.toString()), withoutId(message)];
    const isMadeUp = ([recorded, live]: Pair): boolean =>
      !this.entry.given?.includes(recorded) && !this.context.specText?.includes(live);
    const pairs = fitsPattern(was.rest, is.rest)
      ? []
      : generatedPairs(was.rest, is.rest, this.context.recordedAtMs ?? 0);
    if (!isText || !pairs?.every(isMadeUp)) return false;
    this.context.state.carry(pairs);
    if (was.name) this.ids.set(`${was.name} ${JSON.stringify(was.id)}`, is.id);
    return true;
  }

  private asLive({ payload, isText }: Frame): Buffer {
    const json = isText && this.ids.size ? tryJson(payload.toString()) : undefined;
    const keyOf = (name: string): string => `${name} ${JSON.stringify(isRecord(json) && json[name])}`;
    const name = Object.keys(isRecord(json) ? json : {}).find((key) => this.ids.has(keyOf(key)));
    const own = name
      ? Buffer.from(JSON.stringify({ ...(json as object), [name]: this.ids.get(keyOf(name)) }))
      : payload;
    return isText ? this.context.state.asLive(own) : own;
  }

  /** Sends what followed a frame, up to the next one that the client sent. Answers to several questions wait for all. */
  private sendFrom(start: number): void {
    const { socket, frames, entry, context } = this;
    const send = async (): Promise<void> => {
      for (const [index, frame] of frames.entries()) {
        if (index < start) continue;
        if (this.isAwaited(frame)) return;
        while (!context.state.hasReached(entry.frameAfter?.[index])) await context.state.nextStep();
        if (frame.direction === 'received') socket.send(this.asLive(frame), { binary: !frame.isText });
      }
      this.close();
    };
    this.sending = this.sending.then(send);
  }

  private close(): void {
    const { closed } = this.entry;
    if (!closed) return;
    const { code = NO_STATUS, reason = '' } = closed === true ? {} : closed;
    const isSendable =
      code === 1000 ||
      (code > 1000 && code < 1015 && ![1004, NO_STATUS, ABNORMAL].includes(code)) ||
      (code >= 3000 && code < 5000);
    if (code === ABNORMAL) this.socket.ping(undefined, undefined, () => this.socket.terminate());
    else if (isSendable && Buffer.byteLength(String(reason)) < 124) this.socket.close(code, String(reason));
    else this.socket.close();
  }
}
