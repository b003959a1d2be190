import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { WORK } from './inputs';
import { sentBytes } from './line';

export interface Command {
  name: string;
  argv: string[];
  /** Run once beforehand, untimed. */
  needs?: Command;
  /** Throws unless the MP4 that it wrote is right. */
  verify?(file: string): void;
}

export interface Figure {
  seconds: number;
  megabytes: number;
  /** By the server, if it is behind the line. */
  sentBytes: number;
}

const OUT = join(WORK, 'out');
const PEAK_FILE = join(WORK, 'peak');

export const isInstalled = (program: string): boolean => !spawnSync(program, ['--version']).error;
export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

export const sameAs =
  (source: string) =>
  (file: string): void =>
    void execFileSync('cmp', [source, file]);

export const holdsFrames =
  (frames: number) =>
  (file: string): void => {
    const counts = execFileSync(
      'ffprobe',
      ['-v', 'error', '-count_packets', '-show_entries', 'stream=codec_type,nb_read_packets', '-of', 'csv=p=0', file],
      { encoding: 'utf8' },
    );
    if (!new RegExp(`^video,${frames}\\b`, 'm').test(counts) || !counts.includes('audio,'))
      throw new Error(`${file} holds ${counts}, not ${frames} frames and sound.`);
  };

/** Times one whole command in an empty folder. */
export function measure({ name, argv: [program = '', ...args], verify }: Command): Figure {
  rmSync(OUT, { recursive: true, force: true });
  mkdirSync(OUT);
  // The last command's writes must not be flushed on this one's time.
  spawnSync('sync');
  const argv =
    program === 'node'
      ? [process.execPath, '--require', join(__dirname, 'peak-memory.js'), ...args]
      : ['time', '-f', '%M', '-o', PEAK_FILE, program, ...args];
  const [startedAt, sentBefore] = [performance.now(), sentBytes()];
  const { status, stderr } = spawnSync(argv[0] ?? '', argv.slice(1), {
    cwd: OUT,
    // With a CA bundle named, Python's requests checks certificates even when told not to.
    env: { ...process.env, PEAK_FILE, REQUESTS_CA_BUNDLE: undefined, CURL_CA_BUNDLE: undefined },
    encoding: 'utf8',
  });
  const seconds = (performance.now() - startedAt) / 1000;
  if (status !== 0) throw new Error(`${name} failed: ${stderr}`);
  try {
    verify?.(join(OUT, readdirSync(OUT).find((file) => file.endsWith('.mp4')) ?? 'none'));
  } catch (error) {
    throw new Error(`${name} wrote a wrong file: ${(error as Error).message}`);
  }
  rmSync(OUT, { recursive: true });
  return { seconds, megabytes: Number(readFileSync(PEAK_FILE, 'utf8')) / 1024, sentBytes: sentBytes() - sentBefore };
}
