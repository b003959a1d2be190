import { execFile } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readAt } from '../lib/base/bytes/byte-source';
import { file } from '../mock-site/answers';
import { startSite } from '../mock-site/site';
import { CLI } from './contests';
import { LIVE_FPS, longStream, WORK, WWW } from './inputs';
import { holdsFrames } from './measure';

const HOURS = Number(process.env.HOURS ?? 24);
const [SEGMENT_SECONDS, WINDOW] = [2, 300];
const TARGET_MB = 400;

/** Records a day of live HLS, which goes on as fast as it is fetched, and gives the command's peak memory. */
export async function longLive(): Promise<string> {
  const media = join(WWW, longStream(HOURS));
  const ranges = [...readFileSync(join(media, 'film.m3u8'), 'utf8').matchAll(/BYTERANGE:(\d+)@(\d+)/g)];
  const fd = openSync(join(media, 'film.ts'), 'r');
  let fetched = 0;
  const site = await startSite({
    '/live.m3u8'(hit) {
      const [from, to] = [Math.max(0, fetched - WINDOW / 3), Math.min(ranges.length, fetched + WINDOW)];
      const rows = Array.from({ length: to - from }, (_, offset) => `#EXTINF:${SEGMENT_SECONDS},\n${from + offset}.ts`);
      const end = to === ranges.length ? '#EXT-X-ENDLIST' : '';
      hit.site.hits.length = 0;
      file(['#EXTM3U', '#EXT-X-TARGETDURATION:0.5', `#EXT-X-MEDIA-SEQUENCE:${from}`, ...rows, end].join('\n'))(hit);
    },
    '/*'({ url, response }) {
      const [, length = 0, start = 0] = (ranges[Number.parseInt(url.pathname.slice(1), 10)] ?? []).map(Number);
      fetched++;
      response.end(readAt(fd, start, start + length));
    },
  });
  const [cwd, PEAK_FILE] = [mkdtempSync(join(WORK, 'live-')), join(WORK, 'peak')];
  const args = ['--require', join(__dirname, 'peak-memory.js'), CLI, site.url('/live.m3u8'), '-o', 'day.mp4', '-q'];
  await promisify(execFile)(process.execPath, args, { cwd, env: { ...process.env, PEAK_FILE } }).finally(site.close);
  closeSync(fd);
  holdsFrames(HOURS * 3600 * LIVE_FPS)(join(cwd, 'day.mp4'));
  rmSync(cwd, { recursive: true });
  const megabytes = Math.round(Number(readFileSync(PEAK_FILE, 'utf8')) / 1024);
  return `A live recording of ${HOURS} hours in ${ranges.length} segments peaks at ${megabytes} MB (target ${TARGET_MB} MB${megabytes > TARGET_MB ? ', missed' : ''}).`;
}
