import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';
import { PACKET, packetsIn, pollingBody, settingsIn, textPacket } from '../format/engine-io';
import type { EntryNotes } from '../format/notes';
import type { MatchedRequest } from '../match/matching';
import { type Channel, type Message, type SocketMatch, SocketReplay, type Sockets } from './socket-replay';
import { channelOf, onMessage } from './websocket';

const isPacket = ({ payload, isText }: Message, text: string): boolean => isText && payload.toString() === text;

/** The server's side of one engine.io session. It carries a recorded socket's frames by polling, then by WebSocket. */
export class EngineIoSession implements Channel {
  readonly id: string = randomBytes(15).toString('base64url');
  private readonly replay: SocketReplay;
  private readonly queue: Message[] = [];
  private poll?: ServerResponse;
  private socket?: WebSocket;
  private isProbed = false;
  private pings?: NodeJS.Timeout;

  constructor(match: SocketMatch, sockets: Sockets) {
    this.replay = new SocketReplay(this, match, sockets);
  }

  send(message: Message): void {
    const settings = this.pings ? undefined : settingsIn(message);
    if (settings) {
      const ping = (): void => this.send(textPacket(PACKET.ping));
      this.pings = setInterval(ping, Number(settings.pingInterval) || 25_000).unref();
      const upgrades = this.socket ? [] : settings.upgrades;
      this.queue.push(textPacket(PACKET.open + JSON.stringify({ ...settings, upgrades, sid: this.id })));
    } else this.queue.push(message);
    this.flush();
  }

  close(how: NonNullable<EntryNotes['closed']>): void {
    this.stop();
    if (this.socket) channelOf(this.socket).close(how);
    else this.send(textPacket(PACKET.close));
  }

  stop(): void {
    clearInterval(this.pings);
  }

  answer({ method, requestBody }: MatchedRequest, response: ServerResponse): void {
    response.setHeader('content-type', 'text/plain; charset=UTF-8');
    if (method === 'POST') {
      for (const packet of packetsIn(requestBody)) this.replay.hear(packet);
      return void response.end('ok');
    }
    this.poll = response;
    this.flush();
  }

  /** `isUpgrade` is off for a session that starts on its WebSocket. */
  attach(socket: WebSocket, isUpgrade: boolean): void {
    if (!isUpgrade) this.socket = socket;
    socket.on('close', () => (this.socket === socket ? this.stop() : Object.assign(this, { isProbed: false })));
    onMessage(socket, (message) => {
      if (isPacket(message, `${PACKET.ping}probe`)) {
        socket.send(`${PACKET.pong}probe`);
        this.isProbed = true;
      } else if (isPacket(message, PACKET.upgrade)) this.socket = socket;
      else this.replay.hear(message);
      this.flush();
    });
  }

  private flush(): void {
    const { poll, socket, queue } = this;
    if (socket) for (const message of queue.splice(0)) channelOf(socket).send(message);
    // A client upgrades only once its poll is over.
    if (!poll || poll.destroyed || !(queue.length || this.isProbed)) return;
    this.poll = undefined;
    poll.end(queue.length ? pollingBody(queue.splice(0)) : PACKET.noop);
  }
}
