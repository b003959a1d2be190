import { once } from 'node:events';
import { file } from '../answers';
import { clip } from '../clips';
import { MASTER } from '../playlists';
import type { Handler } from '../site';
import { page, type Scenarios } from './scenario';

const FRAMES = ['main-360.mp4'];

export const mpegtsPage = (path: string, isLive = false): string =>
  page(
    '<script src="/players/mpegts.js/dist/mpegts.js"></script><video controls autoplay muted></video>',
    `const player = mpegts.createPlayer({ type: "${path.endsWith('.flv') ? 'flv' : 'mpegts'}", isLive: ${isLive}, url: location.origin + "${path}" }); player.attachMediaElement($("video")); player.load()`,
  );

/** Sends bytes as a live server does: with no length and no ranges. Then it stays open, drops, or ends properly. */
export const endless =
  (bytes: Buffer, then: 'stays' | 'drops' | 'ends' = 'stays'): Handler =>
  async ({ response }) => {
    response.writeHead(200, { 'content-type': bytes[0] === 0x47 ? 'video/mp2t' : 'video/x-flv' });
    await new Promise((resolve) => response.write(bytes, resolve));
    if (then === 'ends') response.end();
    else if (then === 'drops') response.socket?.end();
    else await once(response, 'close');
  };

/** FLV and whole transport streams. The live ones are in `tests/mock/muxed.spec.ts`. */
export const MUXED: Scenarios = {
  'mpegts.js with an FLV file': { frames: FRAMES, routes: () => ({ '/': mpegtsPage('/clips/main-360.flv') }) },

  'mpegts.js with a whole transport stream': {
    frames: FRAMES,
    routes: () => ({ '/': mpegtsPage('/clips/main-360.ts') }),
  },

  'the URL of a whole transport stream': { frames: FRAMES, path: '/clips/main-360.ts', routes: () => ({}) },

  'an FLV under a name that hides it': {
    frames: FRAMES,
    path: '/film.mp4',
    routes: () => ({ '/film.mp4': file(clip('main-360.flv')) }),
  },

  'a transport stream that is sent with no length': {
    frames: FRAMES,
    path: '/film.ts',
    routes: () => ({ '/film.ts': endless(clip('main-360.ts'), 'ends') }),
  },

  'hls.js with segments that are sent with no length': {
    frames: ['main-720.mp4'],
    routes: () => ({
      '/': page(
        '<script src="/players/hls.js/dist/hls.min.js"></script><video controls autoplay></video>',
        'const hls = new Hls({ startLevel: 0 }); hls.autoLevelCapping = 0; hls.loadSource("/master.m3u8"); hls.attachMedia($("video"))',
      ),
      '/master.m3u8': file(MASTER),
      '/clips/*': (hit) => {
        const bytes = clip(hit.url.pathname.replace('/clips/', ''));
        return (hit.url.pathname.endsWith('.ts') ? endless(bytes, 'ends') : file(bytes))(hit);
      },
    }),
  },

  'a playlist of FLV segments': {
    frames: [...FRAMES, ...FRAMES],
    path: '/film.m3u8',
    routes: () => ({
      '/film.m3u8': file(
        '#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n/clips/main-360.flv?1\n#EXTINF:6,\n/clips/main-360.flv?2\n#EXT-X-ENDLIST\n',
      ),
    }),
  },
};
