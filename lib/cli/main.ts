#!/usr/bin/env node

import { CommanderError } from 'commander';
import { bugStack, firstLine, toReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import { cacheLargeModules } from './compile-cache';
import { mayHaveConfig } from './flags/config-flags';
import { EXIT } from './output';
import { buildProgram } from './program';

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode ? EXIT.usage : EXIT.done;
  const failure = toReeltakeError(error);
  const stack = bugStack(failure);
  const lines = [stack ? `Error (internal): ${failure.message}` : `Error: ${firstLine(error)}`];
  // The failure may have come before the flags were parsed.
  if (stack && process.argv.some((word) => /^(-[a-zA-Z]*v[a-zA-Z]*|--verbose)$/.test(word)))
    lines.push(...stack.split('\n'));
  process.stderr.write(`${lines.map(printable).join('\n')}\n`);
  return failure.code === 'bad-input' ? EXIT.usage : EXIT.failed;
}

function allArguments(typed: string[]): string[] {
  if (!mayHaveConfig(typed)) return typed;
  const { withConfig }: typeof import('./flags/config') = require('./flags/config');
  return withConfig(typed, buildProgram);
}

async function main(): Promise<void> {
  cacheLargeModules();
  // A reader that has left, such as `head`, must not stop a download.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    await buildProgram().parseAsync(allArguments(process.argv.slice(2)), { from: 'user' });
  } catch (error) {
    process.exitCode = exitCodeFor(error);
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit();
}

void main();
