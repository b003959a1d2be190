import { createCipheriv } from 'node:crypto';
import { file, inTurn, redirect } from '../answers';
import { clip, noise } from '../clips';
import { growing, MASTER, master, mpd, NUMBERED, pictureSet, playlist, segments, variant } from '../playlists';
import type { Handler } from '../site';
import type { Scenario, Scenarios } from './scenario';

const MAIN = 'main-720.mp4';
const SIX = [0, 1, 2, 3, 4, 5];
const tsAt = (index: number): string => `/clips/ts-720/${index}.ts`;
const bySegment = (make: (index: number) => Buffer): Record<string, Handler> =>
  Object.fromEntries(SIX.map((index) => [`/${index}.ts`, file(make(index))]));
const hls = (routes: Scenario['routes'], more: Partial<Scenario> = {}): Scenario => ({
  path: '/index.m3u8',
  frames: [MAIN],
  routes,
  ...more,
});
const dash = (text: string, more: Partial<Scenario> = {}): Scenario => ({
  path: '/index.mpd',
  frames: [MAIN],
  silent: true,
  routes: () => ({ '/index.mpd': file(text) }),
  ...more,
});
const audio = (language: string, isDefault: string): string =>
  `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="${language}",LANGUAGE="${language}",DEFAULT=${isDefault},URI="/clips/fmp4-${language}/index.m3u8"`;
const fmp4 = (height: number): string[] => [
  `#EXT-X-MAP:URI="/clips/fmp4-${height}/init.mp4"`,
  ...segments((index) => `/clips/fmp4-${height}/${index}.m4s`),
];

export const WITH_AUDIO: string = master(
  audio('de', 'NO'),
  audio('en', 'YES'),
  ...[360, 720].map((height) =>
    variant(height, `/clips/fmp4-${height}/index.m3u8`, ',CODECS="avc1.64001f,mp4a.40.2",AUDIO="a"'),
  ),
);

/** The 720p stream under AES-128, at /index.m3u8. Its sequence starts at 40, which is the IV where none is given. */
export function encrypted(cipherFor: (index: number) => { key: number; iv?: Buffer }): Record<string, Handler> {
  const encrypt = (index: number): Buffer => {
    const { key, iv = Buffer.from((40 + index).toString(16).padStart(32, '0'), 'hex') } = cipherFor(index);
    const cipher = createCipheriv('aes-128-cbc', noise(16, key), iv);
    return Buffer.concat([cipher.update(clip(`ts-720/${index}.ts`)), cipher.final()]);
  };
  const lineFor = (index: number): string => {
    const { key, iv } = cipherFor(index);
    return `#EXT-X-KEY:METHOD=AES-128,URI="/keys/${key}"${iv ? `,IV=0x${iv.toString('hex')}` : ''}\n/${index}.ts`;
  };
  return {
    ...bySegment(encrypt),
    '/index.m3u8': file(playlist('#EXT-X-MEDIA-SEQUENCE:40', ...segments(lineFor))),
    '/keys/*': (hit) => file(noise(16, Number(hit.url.pathname.slice(6))))(hit),
  };
}

/** A playlist that shows each of these windows in turn. */
export function live(...windows: [from: number, to: number, end?: 'end'][]): Record<string, Handler> {
  const texts = windows.map(([from, to, end]) =>
    (end ? playlist : growing)(`#EXT-X-MEDIA-SEQUENCE:${from}`, ...segments(tsAt, from, to)),
  );
  return { '/index.m3u8': inTurn(...texts.map((text) => file(text))) };
}

function oneFileByRanges(): Record<string, Handler> {
  const [init, ...parts] = ['init.mp4', ...SIX.map((index) => `${index}.m4s`)].map((name) =>
    clip(`fmp4-720/${name}`),
  ) as [Buffer, ...Buffer[]];
  const lineFor = (index: number): string =>
    `#EXT-X-BYTERANGE:${parts[index]?.length}${index ? '' : `@${init.length}`}\n/all.mp4`;
  return {
    '/all.mp4': file(Buffer.concat([init, ...parts])),
    '/index.m3u8': file(playlist(`#EXT-X-MAP:URI="/all.mp4",BYTERANGE="${init.length}@0"`, ...segments(lineFor))),
  };
}

/** Manifests that are given directly. */
export const STREAMS: Scenarios = {
  'HLS: a master of TS renditions': hls(() => ({ '/index.m3u8': file(MASTER) })),
  'HLS: audio in its own rendition': hls(() => ({ '/index.m3u8': file(WITH_AUDIO) }), { pictureDelay: 0.2 }),
  'HLS: a master that states no sizes': hls(() => ({
    '/index.m3u8': file(MASTER.replace(/BANDWIDTH.*/g, 'BANDWIDTH=1')),
  })),
  'HLS: TS behind an image header': hls(() => ({
    ...bySegment((index) => Buffer.concat([clip('poster.jpg'), clip(`ts-720/${index}.ts`)])),
    '/index.m3u8': file(playlist(...segments((index) => `${index}.ts`))),
  })),
  'HLS: AES-128 with no IV': hls(() => encrypted(() => ({ key: 1 }))),
  'HLS: AES-128 with changing keys and IVs': hls(() =>
    encrypted((index) => ({ key: index >> 1, iv: noise(16, 50 + index) })),
  ),
  'HLS: a playlist that redirects': hls(() => ({
    '/index.m3u8': redirect('http://cdn.localhost:{port}/clips/ts-720/index.m3u8'),
  })),
  'HLS: a byte-order mark and CRLF': hls(() => ({
    '/index.m3u8': file(`\ufeff${playlist(...segments(tsAt)).replaceAll('\n', '\r\n')}`),
  })),
  'HLS: an init segment with a byte range, and ranges with no offset': hls(oneFileByRanges, { silent: true }),
  'HLS: timestamps that restart at a discontinuity': hls(
    () => ({
      '/index.m3u8': file(
        playlist(...segments(tsAt), '#EXT-X-DISCONTINUITY', ...segments((index) => `/clips/ts-other/${index}.ts`)),
      ),
    }),
    { frames: [MAIN, 'other-720.mp4'] },
  ),
  'HLS: timestamps that restart unannounced': hls(
    () => ({ '/index.m3u8': file(playlist(...segments(tsAt), ...segments(tsAt))) }),
    { frames: [MAIN, MAIN] },
  ),
  'HLS: an init segment that changes': hls(
    () => ({ '/index.m3u8': file(playlist(...fmp4(720), '#EXT-X-DISCONTINUITY', ...fmp4(360))) }),
    { frames: [MAIN, 'main-360.mp4'], silent: true },
  ),
  'HLS: live, and ends with no new segment': hls(() => live([0, 3], [2, 6], [2, 6, 'end'])),

  'DASH: a timeline': { path: '/clips/dash/manifest.mpd', frames: [MAIN], routes: () => ({}) },
  'DASH: numbers, with a last segment that is implied and not there': dash(
    mpd(6.04, `<Period>${pictureSet(NUMBERED)}</Period>`),
  ),
  'DASH: a list under nested base addresses': dash(
    mpd(
      6,
      `<BaseURL>/clips/</BaseURL><Period><BaseURL>dash/</BaseURL>${pictureSet(
        `<SegmentList duration="1"><Initialization sourceURL="init-stream1.mp4"/>${SIX.map((index) => `<SegmentURL media="chunk-stream1-0000${index + 1}.mp4"/>`).join('')}</SegmentList>`,
      )}</Period>`,
    ),
  ),
  'DASH: two periods': dash(
    mpd(12, `<Period duration="PT6S">${pictureSet(NUMBERED)}</Period><Period>${pictureSet(NUMBERED, 360)}</Period>`),
    { frames: [MAIN, 'main-360.mp4'] },
  ),
  'DASH: WebM, a file for each track': dash(
    mpd(
      6,
      `<Period>
    <AdaptationSet mimeType="video/webm"><Representation id="v" codecs="vp9" width="1280" height="720" bandwidth="1"><BaseURL>/clips/webm/picture.webm</BaseURL><SegmentBase/></Representation></AdaptationSet>
    <AdaptationSet mimeType="audio/webm"><Representation id="a" codecs="opus" bandwidth="1"><BaseURL>/clips/webm/sound.webm</BaseURL><SegmentBase/></Representation></AdaptationSet></Period>`,
    ),
    { frames: ['vp9-720.webm'], silent: false },
  ),
};
