import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { buildConnector, Dispatcher, Pool } from 'undici';
import { normalizeResponse } from '../http/lenient-response';

export function isParserError(error: unknown): boolean {
  return error instanceof Error && error.name === 'HTTPParserError';
}

/** Before the body, undici calls an odd length a mismatch, and an unasked "100 Continue" a bad response. */
export function isRefusedHead(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    isParserError(error) || error.name === 'ResponseContentLengthMismatchError' || error.message === 'bad response'
  );
}

function normalizing(socket: Socket): Socket {
  const response = normalizeResponse(socket);
  const wrapper = new Duplex({
    read() {
      response.next().then(
        ({ done, value }) => this.push(done ? null : value),
        (error: Error) => this.destroy(error),
      );
    },
    write: (chunk: Buffer, _encoding, done) => socket.write(chunk, done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  socket.on('error', (error) => wrapper.destroy(error));
  // undici needs only a socket's stream methods.
  return wrapper as Socket;
}

/**
 * An agent's `factory`, for servers that undici's parser refuses. It wraps the connections that the agent would make
 * anyway, so the URL guard, the proxy and the TLS settings hold. Each connection carries one response.
 */
export function lenientPool(origin: string | URL, options: Pool.Options): Dispatcher {
  const undici: typeof import('undici') = require('undici');
  const open = typeof options.connect === 'function' ? options.connect : undici.buildConnector(options.connect);
  const connect: buildConnector.connector = (target, callback) =>
    open(target, (error, socket) => (error ? callback(error, null) : callback(null, normalizing(socket))));
  return new undici.Pool(origin, { ...options, connect, pipelining: 0 });
}
