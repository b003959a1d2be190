// The line runs in a thread of its own, since the benchmark's main thread is blocked while it times a command.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { type LineOptions, startLine } from '../mock-site/line';

/** 200 Mbit/s. */
const HOME_LINE: LineOptions = { roundTripMs: 80, bytesPerSecond: 25e6 };

const counter = new BigInt64Array(new SharedArrayBuffer(8));

/** All that servers have sent down the line so far. */
export const sentBytes = (): number => Number(Atomics.load(counter, 0));

/** The origin of a home line that leads to a TLS port. It ends with the process. */
export async function lineTo(port: number): Promise<string> {
  const worker = new Worker(__filename, { workerData: { port, counter } });
  const [linePort] = await once(worker, 'message');
  worker.unref();
  return `https://127.0.0.1:${linePort}`;
}

if (!isMainThread) {
  const onBytes = (bytes: number): unknown => Atomics.add(workerData.counter, 0, BigInt(bytes));
  void startLine(workerData.port, { ...HOME_LINE, onBytes }).then(({ port }) => parentPort?.postMessage(port));
}
