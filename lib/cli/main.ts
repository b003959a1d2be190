#!/usr/bin/env node
import { CommanderError } from 'commander';
import { firstLine } from '../errors';
import { printable } from '../text/printable';
import { EXIT } from './output';
import { buildProgram } from './program';

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode ? EXIT.usage : EXIT.done;
  process.stderr.write(`Error: ${printable(firstLine(error))}\n`);
  return EXIT.failed;
}

async function main(): Promise<void> {
  // A reader that has left, such as `head`, must not stop a download.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  await buildProgram()
    .parseAsync()
    .catch((error) => {
      process.exitCode = exitCodeFor(error);
    });
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit();
}

void main();
