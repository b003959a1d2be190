import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { clipPath } from '../mock-site/clips';
import { lessonVideo } from '../mock-site/course';
import { master, variant } from '../mock-site/playlists';

/** Inputs are kept here between runs. Delete it to get the space back. */
export const WORK: string = process.env.REELTAKE_BENCH_DIR ?? join(tmpdir(), 'reeltake-bench');
export const WWW: string = join(WORK, 'www');
export const FPS = 25;
export const LESSONS = 50;

/** At 2,230 kbit/s a second is 0.27 MB. */
const seed = (kilobits: number): string =>
  `-f lavfi -i testsrc2=s=1280x720:r=25,noise=alls=12:allf=t -f lavfi -i sine=r=48000 -t 8 -pix_fmt yuv420p -c:v libx264 -preset veryfast -b:v ${kilobits}k -minrate ${kilobits}k -maxrate ${kilobits}k -bufsize 1000k -g 25 -sc_threshold 0 -c:a aac -b:a 96k`;

function ffmpeg(args: string, cwd: string): void {
  execFileSync('ffmpeg', ['-v', 'error', '-y', ...args.split(' ')], { cwd, stdio: 'inherit' });
}

/** Makes a folder under the web root, once. */
function made(name: string, make: (folder: string) => void): string {
  const [folder, draft] = [join(WWW, name), join(WWW, `${name}.draft`)];
  if (existsSync(folder)) return name;
  console.error(`Generating ${name}...`);
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  make(draft);
  renameSync(draft, folder);
  return name;
}

function looped(seconds: number): string {
  made('seed', (folder) => ffmpeg(`${seed(2230)} seed.mp4`, folder));
  return `-stream_loop -1 -i ../seed/seed.mp4 -frames:v ${seconds * FPS} -c copy`;
}

const writePage = (folder: string): void =>
  writeFileSync(
    join(folder, 'page.html'),
    '<h1>Film</h1><video controls autoplay width="640"></video><script>document.querySelector("video").src = "film.mp4"</script>',
  );

function writeHlsPage(folder: string): void {
  copyFileSync(require.resolve('hls.js/dist/hls.min.js'), join(folder, 'hls.js'));
  writeFileSync(
    join(folder, 'page.html'),
    '<h1>Film</h1><video controls autoplay width="640"></video><script src="hls.js"></script><script>const hls = new Hls(); hls.loadSource("film.m3u8"); hls.attachMedia(document.querySelector("video"))</script>',
  );
}

const hls = (name: string, extension: string): string =>
  `-f hls -hls_time 0.99 -hls_playlist_type vod -hls_segment_filename ${name}%d.${extension}`;

export const smallPage = (): string =>
  made('small', (folder) => {
    copyFileSync(clipPath('main-720.mp4'), join(folder, 'film.mp4'));
    writePage(folder);
  });

/** 860 MB, times `scale`. */
export const largeFile = (scale = 1): string =>
  made(`file-${scale}`, (folder) => {
    ffmpeg(`${looped(3210 * scale)} -movflags +faststart film.mp4`, folder);
    writePage(folder);
  });

/** A file with a page that plays it. */
export const playedFile = (seconds: number): string =>
  made(`played-${seconds}`, (folder) => {
    ffmpeg(`${looped(seconds)} -movflags +faststart film.mp4`, folder);
    writePage(folder);
  });

/** 192 MB, times `scale`, at 16 Mbit/s, of which a player buffers much, with a page that plays it. */
export const heavyFile = (scale = 1): string =>
  made(`heavy-${scale}`, (folder) => {
    ffmpeg(`${seed(16_000)} -x264-params nal-hrd=cbr seed.mp4`, folder);
    ffmpeg(`-stream_loop -1 -i seed.mp4 -frames:v ${96 * FPS * scale} -c copy -movflags +faststart film.mp4`, folder);
    writePage(folder);
  });

/** 92 MB of TS in 600 segments, times `scale`, with a page on which hls.js plays it. */
export const lightStream = (scale = 1): string =>
  made(`light-${scale}`, (folder) => {
    ffmpeg(`${seed(1060)} seed.mp4`, folder);
    ffmpeg(`-stream_loop -1 -i seed.mp4 -frames:v ${600 * FPS * scale} -c copy ${hls('s', 'ts')} film.m3u8`, folder);
    writeHlsPage(folder);
  });

/** 290 MB in 1,000 segments, times `scale`. */
export const tsStream = (scale = 1): string =>
  made(`ts-${scale}`, (folder) => ffmpeg(`${looped(1000 * scale)} ${hls('s', 'ts')} film.m3u8`, folder));

/** With a page on which hls.js plays it. */
export const fmp4Stream = (seconds = 1000): string =>
  made(`fmp4-${seconds}`, (folder) => {
    ffmpeg(
      `${looped(seconds)} -an ${hls('v', 'm4s')} -hls_segment_type fmp4 -hls_fmp4_init_filename v.mp4 v.m3u8`,
      folder,
    );
    ffmpeg(
      `-stream_loop -1 -i ../seed/seed.mp4 -t ${seconds} -c copy -vn ${hls('a', 'm4s')} -hls_segment_type fmp4 -hls_fmp4_init_filename a.mp4 a.m3u8`,
      folder,
    );
    const sound = '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="en",DEFAULT=YES,URI="a.m3u8"';
    writeFileSync(
      join(folder, 'film.m3u8'),
      master(sound, variant(720, 'v.m3u8', ',CODECS="avc1.64001f,mp4a.40.2",AUDIO="a"')),
    );
    writeHlsPage(folder);
  });

/** A list that a script draws, and for each lesson a page with a 10 MB file. */
export const course = (): string =>
  made('course', (folder) => {
    const draw = `for (let n = 1; n <= ${LESSONS}; n++) document.querySelector('ol').innerHTML += '<li><a href="lesson-' + n + '.html">Lesson ' + n + '</a>'`;
    writeFileSync(join(folder, 'index.html'), `<main><h1>Course</h1><ol></ol></main><script>${draw}</script>`);
    for (let number = 1; number <= LESSONS; number++) {
      writeFileSync(join(folder, `${number}.mp4`), lessonVideo(number, 10_000_000));
      writeFileSync(
        join(folder, `lesson-${number}.html`),
        `<h1>Lesson ${number}</h1><video controls autoplay width="640" src="${number}.mp4"></video>`,
      );
    }
  });

export const LIVE_FPS = 30;

/** Hours of tiny frames, with reordering and 48 kHz sound, as one TS file with a playlist of two-second ranges. */
export const longStream = (hours: number): string =>
  made(`long-${hours}`, (folder) => {
    const sources = `-f lavfi -i testsrc2=s=32x32:r=${LIVE_FPS} -f lavfi -i sine=r=48000 -t 64`;
    ffmpeg(`${sources} -an -pix_fmt yuv420p -c:v libx264 -crf 45 -g 60 -sc_threshold 0 picture.mp4`, folder);
    ffmpeg(`${sources} -vn -c:a aac -b:a 8k sound.aac`, folder);
    const inputs = '-stream_loop -1 -i picture.mp4 -stream_loop -1 -i sound.aac';
    ffmpeg(
      `${inputs} -frames:v ${hours * 3600 * LIVE_FPS} -c copy -f hls -hls_time 2 -hls_playlist_type vod -hls_flags single_file film.m3u8`,
      folder,
    );
  });
