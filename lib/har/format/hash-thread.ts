import { Worker } from 'node:worker_threads';

export interface HashJob {
  path: string;
  algorithm: string;
  /** A new file that gets the very bytes that are hashed. */
  copyPath?: string;
}

interface Outcome {
  hash?: string;
  error?: NodeJS.ErrnoException;
}

/** It is text, so that it runs the same from the source, from the package and under Playwright's loader. */
const THREAD = `
  const { parentPort } = require('node:worker_threads');
  const { closeSync, openSync, readSync, writeFileSync } = require('node:fs');
  const { createHash } = require('node:crypto');
  const block = Buffer.allocUnsafe(1 << 20);
  let file = {};
  function advance({ path, algorithm, copyPath }, upTo) {
    file.from ??= openSync(path);
    file.to ??= copyPath && openSync(copyPath, 'w');
    file.hash ??= createHash(algorithm);
    for (file.done ??= 0; file.done < upTo; ) {
      const count = readSync(file.from, block, 0, Math.min(block.length, upTo - file.done), file.done);
      if (!count) return;
      file.hash.update(block.subarray(0, count));
      if (copyPath) writeFileSync(file.to, block.subarray(0, count));
      file.done += count;
    }
  }
  parentPort.on('message', ({ job, upTo }) => {
    try {
      if (!file.error) advance(job, upTo);
    } catch (error) {
      file.error = { ...error, message: error.message };
    }
    if (upTo < Infinity) return;
    for (const fd of [file.from, file.to]) if (fd !== undefined) closeSync(fd);
    parentPort.postMessage({ hash: file.hash?.digest('hex'), error: file.error });
    file = {};
  });`;

/** Hashes files one after another on a thread of its own, so that a download or a replay does not wait for it. */
export class HashThread {
  private readonly worker = new Worker(THREAD, { eval: true, execArgv: [] });
  private readonly waiting: ((outcome: Outcome) => void)[] = [];
  private failure?: Error;

  constructor() {
    this.worker.on('message', (outcome: Outcome) => this.waiting.shift()?.(outcome));
    this.worker.on('error', (error) => {
      this.failure = error;
      for (const settle of this.waiting.splice(0)) settle({ error });
    });
  }

  /** Makes a start on a file that is still growing. Its bytes below `upTo` must not change. */
  advance(job: HashJob, upTo: number): void {
    this.worker.postMessage({ job, upTo });
  }

  async finish(job: HashJob): Promise<string> {
    if (this.failure) throw this.failure;
    this.advance(job, Infinity);
    const { hash = '', error } = await new Promise<Outcome>((settle) => this.waiting.push(settle));
    if (error) throw Object.assign(new Error(error.message), error);
    return hash;
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}
