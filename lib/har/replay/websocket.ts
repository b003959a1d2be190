import type { WebSocket } from 'ws';
import type { Channel, Message } from './socket-replay';

/** Codes that say a close frame was missing, and that may not be sent in one (RFC 6455, section 7.4.1). */
const [NO_STATUS, ABNORMAL] = [1005, 1006];

export function channelOf(socket: WebSocket): Channel {
  return {
    send: ({ payload, isText }) => socket.send(payload, { binary: !isText }),
    close(how) {
      const { code = NO_STATUS, reason = '' } = how === true ? {} : how;
      const isSendable =
        code === 1000 ||
        (code > 1000 && code < 1015 && ![1004, NO_STATUS, ABNORMAL].includes(code)) ||
        (code >= 3000 && code < 5000);
      if (code === ABNORMAL) socket.ping(undefined, undefined, () => socket.terminate());
      else if (isSendable && Buffer.byteLength(String(reason)) < 124) socket.close(code, String(reason));
      else socket.close();
    },
  };
}

export function onMessage(socket: WebSocket, hear: (message: Message) => void): void {
  socket.on('message', (data, isBinary) => hear({ payload: data as Buffer, isText: !isBinary }));
}
