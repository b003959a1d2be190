import type { WebSocket } from 'ws';
import type { Frame } from '../traffic/call';
import { fitsPattern } from './matcher';

/** A heartbeat comes on a timer, so what followed it was not caused by it. */
const HEARTBEAT = /^(\d|\W*(\w+\W+)?(ping|pong|heartbeat|keep-?alive)\b.{0,60})$/is;

/** Sends the recorded frames in order, and waits wherever the client had spoken first. */
export function replayFrames(socket: WebSocket, recorded: Frame[], closes = false): void {
  const frames = recorded.filter(
    ({ direction, payload }) => direction === 'received' || !HEARTBEAT.test(payload.toString()),
  );
  const heard = new Set<Frame>();
  const sendFrom = (start: number): void => {
    for (const { direction, payload, isText } of frames.slice(start)) {
      if (direction === 'sent') return;
      socket.send(payload, { binary: !isText });
    }
    if (closes) socket.close();
  };
  socket.on('error', () => {});
  socket.on('message', (data) => {
    const text = String(data);
    const awaited = frames.filter((frame) => frame.direction === 'sent' && !heard.has(frame));
    const frame = awaited.find(({ payload }) => fitsPattern(payload.toString(), text)) ?? awaited[0];
    if (!frame || HEARTBEAT.test(text)) return;
    heard.add(frame);
    sendFrom(frames.indexOf(frame) + 1);
  });
  sendFrom(0);
}
