import { spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Where `PATH` has a command. */
export function findProgram(command: string): string | undefined {
  const names = process.platform === 'win32' ? [`${command}.exe`, command] : [command];
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(isProgram);
}

export interface ProgramOptions {
  /** Laid over our own environment. */
  env?: NodeJS.ProcessEnv;
  /** Aborting it stops the program. */
  signal?: AbortSignal;
  /** Each line of stdout and stderr. */
  onLine(line: string): void;
}

/** Runs a program with no stdin, so that it cannot prompt. Resolves to whether it exited 0. */
export function runProgram(path: string, args: string[], { env, signal, onLine }: ProgramOptions): Promise<boolean> {
  const child = spawn(path, args, { env: { ...process.env, ...env }, signal, stdio: ['ignore', 'pipe', 'pipe'] });
  for (const input of [child.stdout, child.stderr])
    createInterface({ input }).on('line', (line) => onLine(stripVTControlCharacters(line).trim()));
  return new Promise((resolve) => {
    child.on('error', (error) => {
      if (!signal?.aborted) onLine(error.message);
      resolve(false);
    });
    child.on('close', (code) => resolve(code === 0));
  });
}
