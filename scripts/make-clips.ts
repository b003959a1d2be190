// Makes fixtures/clips from ffmpeg's test patterns: `npm run clips`. Record har/ again afterwards.
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runFfmpeg } from './ffmpeg';

const CLIPS = join(__dirname, '..', 'fixtures', 'clips');

function ffmpeg(args: string, output: string): void {
  mkdirSync(dirname(join(CLIPS, output)), { recursive: true });
  runFfmpeg(
    'ffmpeg',
    [...args.split(' ').map((arg) => arg.replaceAll('\t', ' ')), '-fflags', '+bitexact', output],
    CLIPS,
  );
}

interface Look {
  seconds: number;
  hue?: number;
  silent?: boolean;
  indexAtEnd?: boolean;
  codecs?: string;
}

/** A square crosses colour bars, so that every frame differs and few bytes are needed. */
function clip(name: string, height: number, { seconds, hue = 0, silent, indexAtEnd, codecs }: Look): void {
  const size = `${2 * Math.round((height * 8) / 9)}x${height}`;
  const picture = `smptehdbars=s=${size}:r=10,hue=h=${hue}[bars];color=white:s=${height / 6}x${height / 6}:r=10[square];[bars][square]overlay=x=W*t/${seconds}:y=H/3`;
  const sound = silent ? '' : ` -f lavfi -i sine=f=${440 + hue}:r=48000`;
  const encoding =
    codecs ??
    `-c:v libx264 -preset veryslow -crf 34 -g 10 -sc_threshold 0 -bf 2 -c:a aac -b:a 16k${indexAtEnd ? '' : ' -movflags +faststart'}`;
  ffmpeg(`-f lavfi -i ${picture}${sound} -t ${seconds} -pix_fmt yuv420p ${encoding}`, name);
}

const hls = (folder: string, extension: string): string =>
  `-c copy -f hls -hls_time 1 -hls_playlist_type vod -hls_segment_filename ${folder}/%d.${extension}${extension === 'm4s' ? ' -hls_segment_type fmp4' : ''}`;

rmSync(CLIPS, { recursive: true, force: true });
for (const height of [360, 480, 720]) clip(`main-${height}.mp4`, height, { seconds: 6 });
clip('main-1080.mp4', 1080, { seconds: 6, indexAtEnd: true });
clip('vp9-720.webm', 720, {
  seconds: 6,
  codecs: '-c:v libvpx-vp9 -crf 50 -b:v 0 -g 10 -keyint_min 10 -c:a libopus -b:a 12k',
});
clip('other-720.mp4', 720, { seconds: 6, hue: 120 });
clip('ad-1080.mp4', 1080, { seconds: 3, hue: 200 });
clip('loop-1080.mp4', 1080, { seconds: 2, hue: 60, silent: true });
clip('short-360.mp4', 360, { seconds: 1, hue: 280 });
clip('mpeg2.ts', 144, { seconds: 1, silent: true, codecs: '-c:v mpeg2video -q:v 31' });
ffmpeg('-i main-720.mp4 -an -c copy -movflags +faststart', 'picture-720.mp4');
ffmpeg('-i main-720.mp4 -vn -c copy -movflags +faststart', 'sound-en.m4a');
ffmpeg('-i other-720.mp4 -vn -c copy -movflags +faststart', 'sound-de.m4a');
ffmpeg('-i main-360.mp4 -c copy', 'main-360.flv');
ffmpeg('-i main-360.mp4 -c copy', 'main-360.ts');
ffmpeg('-i main-360.mp4 -frames:v 1 -q:v 12', 'poster.jpg');
ffmpeg(
  `-i short-360.mp4 -c copy -encryption_scheme cenc-aes-ctr -encryption_key ${'1'.repeat(32)} -encryption_kid ${'2'.repeat(32)} -movflags +faststart`,
  'encrypted-360.mp4',
);

for (const height of [360, 720]) {
  ffmpeg(`-i main-${height}.mp4 ${hls(`ts-${height}`, 'ts')}`, `ts-${height}/index.m3u8`);
  ffmpeg(`-i main-${height}.mp4 -an ${hls(`fmp4-${height}`, 'm4s')}`, `fmp4-${height}/index.m3u8`);
}
ffmpeg(`-i other-720.mp4 ${hls('ts-other', 'ts')}`, 'ts-other/index.m3u8');
for (const language of ['en', 'de'])
  ffmpeg(`-i sound-${language}.m4a ${hls(`fmp4-${language}`, 'm4s')}`, `fmp4-${language}/index.m3u8`);
ffmpeg(
  '-i main-360.mp4 -i main-720.mp4 -map 0:v -map 1:v -map 1:a -c copy -f dash -seg_duration 1 -adaptation_sets id=0,streams=v\tid=1,streams=a',
  'dash/manifest.mpd',
);
ffmpeg('-i vp9-720.webm -an -c copy -f webm -dash 1', 'webm/picture.webm');
ffmpeg('-i vp9-720.webm -vn -c copy -f webm -dash 1', 'webm/sound.webm');
