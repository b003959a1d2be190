import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { folder as served } from '../../mock-site/answers';

/** The sound is a chirp, so that no stretch of it equals another. */
const INPUT = '-f lavfi -i testsrc2=s=160x96:r=25 -f lavfi -i aevalsrc=sin(900*t*(t+1))/2:s=48000 -t 3';
const WIDE = '-pix_fmt yuv420p10le -color_primaries bt2020 -colorspace bt2020nc -color_trc smpte2084';
const HDR10 = 'master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1):max-cll=1000,400';
const VP9 = '-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 25';
const X264 = '-c:v libx264 -preset veryfast -g 25 -sc_threshold 0';

/** ffmpeg's arguments, and the forms that hold the result. */
const ENCODES = {
  'H.264 with AAC': [`${X264} -pix_fmt yuv420p -c:a aac`, 'mp4 mkv ts flv hls-ts hls-fmp4 dash'],
  'anamorphic full-range H.264 with MP3': [`${X264} -vf setsar=4/3 -pix_fmt yuvj420p -c:a libmp3lame`, 'mp4 hls-ts'],
  'HDR10 HEVC with E-AC-3 5.1': [
    `-c:v libx265 -x265-params log-level=error:keyint=25:open-gop=0:${HDR10} -tag:v hvc1 ${WIDE} -c:a eac3 -ac 6`,
    'mp4 mkv ts hls-fmp4',
  ],
  'AV1 with FLAC': ['-c:v libaom-av1 -cpu-used 8 -usage realtime -g 25 -c:a flac -strict -2', 'mkv hls-fmp4'],
  '10-bit VP9 with Opus': [`${VP9} ${WIDE} -c:a libopus`, 'webm mp4 dash-webm'],
  'VP9 with 5.1 Opus in frames of 60 ms': [`${VP9} -c:a libopus -ac 6 -frame_duration 60`, 'webm dash-webm'],
  'VP8 with Vorbis': ['-c:v libvpx -deadline realtime -g 25 -c:a libvorbis', 'webm dash-webm'],
  'transparent 3D VP9': [
    `-vf format=yuva420p,geq=lum=p(X\\,Y):a=X ${VP9} -metadata:s:v stereo_mode=left_right -c:a libopus`,
    'webm',
  ],
};

const HLS = '-f hls -hls_time 1 -hls_playlist_type vod';
const FORMS = {
  'hls-ts': `${HLS} film.m3u8`,
  'hls-fmp4': `${HLS} -hls_segment_type fmp4 film.m3u8`,
  dash: '-f dash -seg_duration 1 film.mpd',
  'dash-webm': '-f dash -seg_duration 1 -dash_segment_type webm film.mpd',
};

/** Each is a way through the remuxer. A plain file that is saved as it is takes none, so one tags it. */
const PATHS = {
  'as it comes': { embedMetadata: true },
  'into MKV': { mergeOutputFormat: 'mkv', embedMetadata: true },
  'into MP4': { mergeOutputFormat: 'mp4', downloadSections: '*0-inf' },
};

const FACTS = [
  'codec_name',
  'width',
  'height',
  'pix_fmt',
  'color_space',
  'color_transfer',
  'color_primaries',
  'sample_rate',
  'channels',
  'channel_layout',
];

/** A container may state what another leaves to the default: square pixels, limited range, the main sound. */
function factsOf(stream) {
  const [across, down] = (stream.sample_aspect_ratio ?? '1:1').split(':');
  return {
    ...Object.fromEntries(FACTS.map((name) => [name, stream[name]])),
    shownWidth: Math.round((stream.width * across) / down),
    isFullRange: stream.color_range === 'pc',
    sideData: (stream.side_data_list ?? []).filter(({ service_type }) => service_type !== 0),
  };
}

/** What a viewer gets, by ffmpeg's judgement. */
function decoded(path, scratch) {
  const { streams } = JSON.parse(run('ffprobe', ['-show_streams', '-of', 'json', path]));
  const facts = ['video', 'audio'].map((type) => factsOf(streams.find((one) => one.codec_type === type)));
  // Only libvpx decodes transparency.
  const decoder = facts[0].codec_name === 'vp9' ? ['-c:v', 'libvpx-vp9'] : [];
  const listing = run('ffmpeg', [...decoder, '-i', path, ...'-map 0:v -fps_mode passthrough -f framemd5 -'.split(' ')]);
  run('ffmpeg', ['-y', '-i', path, ...'-map 0:a -f s16le'.split(' '), scratch]);
  return { facts, pictures: listing.match(/[\da-f]{32}$/gm), samples: readFileSync(scratch) };
}

/** In samples, what one has more than the other at each end. Undefined unless all between is equal. */
function edgesBetween(ours, theirs, channels) {
  const middle = theirs.length / 2 - ((theirs.length / 2) % (2 * channels));
  const probe = theirs.subarray(middle, middle + 4000 * channels);
  const shift = ours.indexOf(probe) - middle;
  const [from, to] = [Math.max(0, -shift) + 4096 * channels, Math.min(theirs.length, ours.length - shift)];
  if (!ours.includes(probe) || !theirs.subarray(from, to).equals(ours.subarray(from + shift, to + shift)))
    return undefined;
  return [shift, ours.length - shift - theirs.length].map((bytes) => bytes / (2 * channels));
}

for (const [name, [encode, forms]] of Object.entries(ENCODES))
  for (const form of forms.split(' '))
    test(`${name} from ${form} is the same after each remux`, async ({ serve, quick, folder }) => {
      const args = (FORMS[form] ?? `film.${form}`).split(' ');
      run(
        'ffmpeg',
        [
          ...`${INPUT} ${encode}`
            .split(' ')
            .map((arg) => (/^(mkv|ts|hls-ts)$/.test(form) && arg === 'hvc1' ? '0' : arg)),
          ...args,
        ],
        folder,
      );
      const site = await serve({ '/made/*': served(folder) });
      const source = decoded(join(folder, args.at(-1)), join(folder, 'source.pcm'));
      for (const [path, options] of Object.entries(PATHS)) {
        if (name.startsWith('VP8') && path === 'into MP4') continue;
        const video = await download(site.url(`/made/${args.at(-1)}`), {
          ...quick,
          ...options,
          outputDir: join(folder, path),
        });
        if (name.startsWith('transparent') && path === 'into MP4') {
          expect(video.warnings).toEqual([expect.stringContaining('3D layout and transparency')]);
          continue;
        }
        const ours = decoded(video.file, join(folder, path, 'ours.pcm'));
        expect.soft(video.warnings, path).toBeUndefined();
        expect.soft(ours.facts, path).toEqual(source.facts);
        expect.soft(ours.pictures, path).toEqual(source.pictures);
        // Containers differ in whether they hide an encoder's priming and the padding of its last frame.
        const edges = edgesBetween(ours.samples, source.samples, source.facts[1].channels);
        expect.soft(edges && Math.max(...edges.map(Math.abs)), path).toBeLessThanOrEqual(2880);
      }
    });
