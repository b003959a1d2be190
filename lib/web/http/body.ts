import { ReeltakeError } from '../../base/errors';
import { displayUrl } from '../../base/text/printable';
import { megabytes } from '../../base/text/units';
import type { Reply } from './types';

export async function* bodyOf(bytes: Buffer | string = ''): AsyncGenerator<Buffer> {
  if (bytes.length) yield typeof bytes === 'string' ? Buffer.from(bytes) : bytes;
}

async function* rejoin(taken: Buffer[], rest: AsyncIterator<Buffer>, failure?: unknown): AsyncGenerator<Buffer> {
  try {
    yield* taken;
    if (failure) throw failure;
    for (let step = await rest.next(); !step.done; step = await rest.next()) yield step.value;
  } finally {
    await rest.return?.();
  }
}

/** Shows the first bytes of a body and leaves them in it. A failure while peeking reaches the body's reader. */
export async function peek(reply: Reply, bytes: number): Promise<Buffer> {
  const rest = reply.body[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  let length = 0;
  let failure: unknown;
  try {
    while (length < bytes) {
      const step = await rest.next();
      if (step.done) break;
      taken.push(step.value);
      length += step.value.length;
    }
  } catch (error) {
    failure = error;
  }
  reply.body = rejoin(taken, rest, failure);
  return Buffer.concat(taken, Math.min(length, bytes));
}

export async function readBody(reply: Reply, limitBytes: number): Promise<Buffer> {
  const tooLarge = (): ReeltakeError =>
    new ReeltakeError(
      'limit',
      `${displayUrl(reply.url)} is over ${megabytes(limitBytes)}, the most that is held in memory. Check the address.`,
    );
  if (Number(reply.headers['content-length']) > limitBytes) throw tooLarge();
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of reply.body) {
    length += chunk.length;
    if (length > limitBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, length);
}
