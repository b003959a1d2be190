import { createServer, request as forward } from 'node:http';
import { connect, createServer as createTcpServer, type Socket } from 'node:net';
import { type Listening, listenOnLoopback } from '../lib/web/http/listen';

/** Both proxies lead every name to one port on loopback, so a site called `film.test` is reachable only through them. */
function splice(client: Socket, port: number, greeting: string | Buffer): void {
  const server = connect(port, '127.0.0.1', () => {
    client.write(greeting);
    client.pipe(server).pipe(client);
  });
  server.on('error', () => client.destroy());
  client.on('close', () => server.destroy());
}

export function startHttpProxy(port: number): Promise<Listening> {
  const proxy = createServer((request, response) => {
    const { pathname, search } = new URL(request.url ?? '');
    const onward = forward(
      { port, host: '127.0.0.1', path: pathname + search, method: request.method, headers: request.headers },
      (answer) => answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    request.pipe(onward).on('error', () => response.destroy());
  });
  proxy.on('connect', (_request, client: Socket) => splice(client, port, 'HTTP/1.1 200 OK\r\n\r\n'));
  return listenOnLoopback(proxy);
}

export function startSocksProxy(port: number): Promise<Listening> {
  const proxy = createTcpServer((client) =>
    client.once('data', () => {
      client.write(Buffer.from([5, 0]));
      client.once('data', () => splice(client, port, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0])));
    }),
  );
  return listenOnLoopback(proxy);
}
