import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { firstLine, ReeltakeError } from '../../base/errors';

export interface Listening {
  port: number;
  /** Also ends open connections, which `server.close` would wait for. */
  close(): Promise<void>;
  dropConnections(): void;
}

export async function listenOnLoopback(server: Server, port = 0): Promise<Listening> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => {});
  });
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
    throw new ReeltakeError('bad-input', `Cannot listen on port ${port} (${firstLine(error)}). Choose another port.`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    dropConnections() {
      for (const socket of sockets) socket.destroy();
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of sockets) socket.destroy();
      }),
  };
}
