import { execFile, spawn } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { file, status } from '../mock-site/answers';
import { growing, segments } from '../mock-site/playlists';
import { type Handler, type Hit, startSite } from '../mock-site/site';
import { runFfmpeg } from '../scripts/ffmpeg';
import { CLI } from './contests';

const RUNS = Number(process.env.SEEDS ?? 100);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const [SEGMENTS, FPS, WINDOW] = [16, 10, 6];
const HANG_MS = 90_000;
/** What was sent this long before a kill must have been kept. */
const SETTLED_MS = 1500;
const KEY = Buffer.alloc(16, 9);

const FAULTS: Record<string, (bytes: Buffer) => Handler> = {
  500: () => status(500),
  404: () => status(404),
  403: () => status(403),
  empty: () => file(''),
  page: () => file('<!doctype html><p>Sorry'),
  short: (bytes) => file(bytes.subarray(0, 188 * 8)),
  'hang-up':
    () =>
    ({ response }) =>
      response.destroy(),
};

const trials = fc.record({
  form: fc.constantFrom('ts', 'fmp4', 'aes'),
  faults: fc.array(fc.tuple(fc.integer({ min: 1, max: SEGMENTS - 1 }), fc.constantFrom(...Object.keys(FAULTS))), {
    maxLength: 3,
  }),
  /** At which reload the server goes away for two seconds. */
  outageAt: fc.option(fc.integer({ min: 2, max: 6 }), { freq: 2 }),
  /** How each run but the last is stopped: after so many requests, or tens of kilobytes. Then the stream gains some segments. */
  stops: fc.array(
    fc.record({
      by: fc.constantFrom('SIGKILL', 'SIGKILL', 'SIGINT', 'disk'),
      after: fc.integer({ min: 3, max: 14 }),
      gain: fc.nat(8),
    }),
    { maxLength: 2 },
  ),
  isGoneAtLast: fc.boolean(),
});
type Trial = typeof trials extends fc.Arbitrary<infer Value> ? Value : never;

async function picturesIn(path: string): Promise<string[]> {
  const args = ['-v', 'error', '-i', path, ...'-map 0:v -fps_mode passthrough -f framemd5 -'.split(' ')];
  return (await promisify(execFile)('ffmpeg', args)).stdout.match(/[\da-f]{32}$/gm) ?? [];
}

/** A stream that gains two segments at each reload, and notes when each was sent whole. */
function broadcast(
  { form, faults, outageAt }: Trial,
  media: string,
): { serve: Handler; sentAt: Map<number, number>; gain(count: number): void } {
  const sentAt = new Map<number, number>();
  let [edge, reloads, backAt] = [2, 0, 0];
  const extension = form === 'fmp4' ? 'm4s' : 'ts';
  const gain = (count: number): void => {
    edge = Math.min(SEGMENTS, edge + count);
  };
  function playlist(): string {
    const from = Math.max(0, edge - WINDOW);
    const tag = { ts: '', fmp4: '#EXT-X-MAP:URI="init.mp4"', aes: '#EXT-X-KEY:METHOD=AES-128,URI="key",IV=0x0' }[form];
    const rows = segments((index) => `${index}.${extension}`, from, edge);
    return growing(`#EXT-X-MEDIA-SEQUENCE:${from}`, tag, ...rows, edge === SEGMENTS ? '#EXT-X-ENDLIST' : '');
  }
  function serve(hit: Hit): unknown {
    const name = basename(hit.url.pathname);
    if (name === 'live.m3u8' && ++reloads === outageAt) backAt = performance.now() + 2000;
    if (performance.now() < backAt) return hit.response.destroy();
    if (name === 'live.m3u8') {
      // A stream that has ended is a plain download, so a run always finds it live.
      if (hit.request.headers.range) edge = Math.min(edge, SEGMENTS - 1);
      else gain(2);
      return file(playlist())(hit);
    }
    if (name === 'key') return file(KEY)(hit);
    const [index, plain] = [Number.parseInt(name, 10), readFileSync(join(media, name))];
    const cipher = createCipheriv('aes-128-cbc', KEY, Buffer.alloc(16));
    const bytes = form === 'aes' ? Buffer.concat([cipher.update(plain), cipher.final()]) : plain;
    const fault = FAULTS[faults.find(([at]) => at === index)?.[1] ?? ''];
    if (!fault && index >= 0 && !hit.request.headers.range) sentAt.set(index, performance.now());
    return (fault ?? file)(bytes)(hit);
  }
  return { serve, sentAt, gain };
}

/** Resolves to what is wrong. */
async function runTrial(trial: Trial, media: string, pictures: string[], cwd: string): Promise<string | undefined> {
  const { serve, sentAt, gain } = broadcast(trial, media);
  const site = await startSite({});
  const arrived = new Set<number>();
  mkdirSync(cwd);
  for (const stop of [...trial.stops, undefined]) {
    const isFull = stop?.by === 'disk';
    const preload = isFull ? ['--require', join(__dirname, 'full-disk.js')] : [];
    const child = spawn(process.execPath, [...preload, CLI, site.url('/live.m3u8'), '-R', '1', '-q'], {
      ...{ cwd, stdio: 'ignore', timeout: HANG_MS, killSignal: 'SIGABRT' },
      env: { ...process.env, FREE_BYTES: String(10_000 * (stop?.after ?? 0)) },
    });
    let [requests, stoppedAt] = [0, Infinity];
    sentAt.clear();
    site.routes['/*'] = (hit) => {
      if (!stop && trial.isGoneAtLast) return status(404)(hit);
      if (stop && !isFull && ++requests === stop.after && child.kill(stop.by as NodeJS.Signals))
        stoppedAt = performance.now();
      return serve(hit);
    };
    if ((await once(child, 'exit'))[1] === 'SIGABRT') return site.close().then(() => 'it hung');
    for (const [index, at] of isFull ? [] : sentAt) if (at < stoppedAt - SETTLED_MS) arrived.add(index);
    const logged = readdirSync(cwd, { recursive: true }).flatMap(
      (path) => /\.part\.live.t0-(\d+)$/.exec(String(path))?.[1] ?? [],
    );
    for (const index of logged.map(Number)) if (!trial.faults.some(([at]) => at === index)) arrived.add(index);
    gain(stop?.gain ?? 0);
  }
  await site.close();
  const names = readdirSync(cwd);
  const saved = new Set(
    (
      await Promise.all(names.filter((name) => name.endsWith('.mp4')).map((name) => picturesIn(join(cwd, name))))
    ).flat(),
  );
  const lost = [...arrived].filter(
    (index) => !pictures.slice(index * FPS, (index + 1) * FPS).every((one) => saved.has(one)),
  );
  if (lost.length) return `segments ${lost} are in no file`;
  return names.some((name) => name.endsWith('.part.live')) ? 'a log is left' : undefined;
}

/** Records live streams through faults, kills and full disks. Every segment that arrived must end up in a playable file. */
export async function soakLive(
  count: (outcome: string, detail?: string) => void,
  { outputDir }: { outputDir: string },
): Promise<void> {
  const encode = `-f lavfi -i testsrc2=s=160x96:r=${FPS} -f lavfi -i sine=r=48000 -t ${SEGMENTS} -pix_fmt yuv420p -c:v libx264 -g ${FPS} -sc_threshold 0 -c:a aac film.mp4`;
  const hls = '-i film.mp4 -c copy -f hls -hls_time 1 -hls_list_size 0 -hls_segment_filename';
  for (const command of [encode, `${hls} %d.ts ts.m3u8`, `${hls} %d.m4s -hls_segment_type fmp4 fmp4.m3u8`])
    runFfmpeg('ffmpeg', command.split(' '), outputDir);
  const pictures = await picturesIn(join(outputDir, 'film.mp4'));
  const seeds = Array.from({ length: RUNS }, (_, index) => FIRST_SEED + index).values();
  const work = async (): Promise<void> => {
    for (const seed of seeds)
      for (const trial of fc.sample(fc.noBias(trials), { seed, numRuns: 1 })) {
        const fault = await runTrial(trial, outputDir, pictures, join(outputDir, `seed-${seed}`));
        const outcome = trial.stops.length ? 'kept all after a stop' : 'kept all in one run';
        count(fault ? 'WRONG' : outcome, fault && `seed ${seed}: ${fault} ${JSON.stringify(trial)}`);
      }
  };
  await Promise.all(Array.from({ length: 4 }, work));
}
