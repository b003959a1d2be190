// The line runs in a thread of its own, since the benchmark's main thread is blocked while it times a command.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { type LineOptions, startLine } from '../mock-site/line';

/** 200 Mbit/s. */
const HOME_LINE: LineOptions = { roundTripMs: 80, bytesPerSecond: 25e6 };

/** The origin of a home line that leads to a TLS port. It ends with the process. */
export async function lineTo(port: number): Promise<string> {
  const worker = new Worker(__filename, { workerData: port });
  const [linePort] = await once(worker, 'message');
  worker.unref();
  return `https://127.0.0.1:${linePort}`;
}

if (!isMainThread) void startLine(workerData, HOME_LINE).then(({ port }) => parentPort?.postMessage(port));
