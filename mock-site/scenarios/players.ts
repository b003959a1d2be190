import { file, guarded, json, SHELVES } from '../answers';
import { clip } from '../clips';
import { MASTER, master, variant } from '../playlists';
import { standardSite } from '../standard';
import { page, type Scenarios } from './scenario';
import { encrypted, WITH_AUDIO } from './streams';

const script = (path: string): string => `<script src="/players/${path}"></script>`;
const hlsPage = (source: string, config = ''): string =>
  page(
    `${script('hls.js/dist/hls.min.js')}<video controls autoplay></video>`,
    `const hls = new Hls({ startLevel: 0, ${config} }); hls.autoLevelCapping = 0; hls.loadSource(${source}); hls.attachMedia($("video"))`,
  );
const VIDEO_JS = `${script('video.js/dist/video.min.js')}<link rel="stylesheet" href="/players/video.js/dist/video-js.min.css"><video class="video-js" width="640" height="360" controls preload="none"></video>`;
const FRAMES = ['main-720.mp4'];

/** Real players. Those that can choose are held to their lowest rendition. */
export const PLAYERS: Scenarios = {
  'video.js with a file': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(VIDEO_JS, 'videojs($("video"), { sources: [{ src: "/clips/main-720.mp4", type: "video/mp4" }] })'),
    }),
  },

  'video.js with HLS': {
    frames: FRAMES,
    routes: () => ({
      '/': page(VIDEO_JS, 'videojs($("video"), { sources: [{ src: "/master.m3u8", type: "application/x-mpegURL" }] })'),
      '/master.m3u8': file(MASTER),
    }),
  },

  'Plyr with a menu of qualities': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        `${script('plyr/dist/plyr.min.js')}<link rel="stylesheet" href="/players/plyr/dist/plyr.css"><div class="box"><video preload="none"><source src="/clips/main-360.mp4" size="360"><source src="/clips/main-720.mp4" size="720"></video></div>`,
        'new Plyr("video", { iconUrl: "/players/plyr/dist/plyr.svg", blankVideo: "", quality: { default: 360, options: [360, 720] } })',
      ),
    }),
  },

  'Artplayer with a menu of qualities in Thai': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        `${script('artplayer/dist/artplayer.js')}<div class="box"></div>`,
        'const { data } = await (await fetch("/api")).json(); new Artplayer({ container: ".box", url: data[0].url, quality: data })',
      ),
      '/api': json(() => ({
        data: [
          { html: 'ต่ำ', url: '/a.mp4' },
          { html: 'สูง', url: '/b.mp4' },
        ],
      })),
      '/a.mp4': file(clip('main-360.mp4')),
      '/b.mp4': file(clip('main-720.mp4')),
    }),
  },

  'MediaElement.js, which takes over an element that names the manifest': {
    frames: FRAMES,
    routes: () => ({
      '/': page(
        `${script('mediaelement/build/mediaelement-and-player.min.js')}<link rel="stylesheet" href="/players/mediaelement/build/mediaelementplayer.min.css"><video width="640" height="360" preload="none"><source src="/master.m3u8" type="application/x-mpegURL"></video>`,
        'new MediaElementPlayer($("video"), { renderers: ["native_hls"], hls: { path: "/players/hls.js/dist/hls.min.js" }, iconSprite: "/players/mediaelement/build/mejs-controls.svg" })',
      ),
      '/master.m3u8': file(MASTER),
    }),
  },

  'Media Chrome, whose buttons are in shadow roots': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        `${script('media-chrome/dist/iife/index.js')}<media-controller><video slot="media" preload="none" src="/clips/main-720.mp4"></video><media-control-bar><media-play-button></media-play-button><media-time-range></media-time-range></media-control-bar></media-controller>`,
      ),
    }),
  },

  'hls.js on the standard site': { routes: standardSite, path: '/watch/8', frames: FRAMES },
  'dash.js on the standard site': { routes: standardSite, path: '/watch/9', frames: FRAMES },

  'hls.js with fMP4 and separate audio': {
    frames: FRAMES,
    pictureDelay: 0.2,
    routes: () => ({ '/': hlsPage('"/master.m3u8"'), '/master.m3u8': file(WITH_AUDIO) }),
  },

  'Shaka Player with DASH': {
    frames: FRAMES,
    routes: () => ({
      '/': page(
        `${script('shaka-player/dist/shaka-player.compiled.js')}<video controls autoplay></video>`,
        'const player = new shaka.Player(); await player.attach($("video")); player.configure("restrictions.maxHeight", 360); player.load("/clips/dash/manifest.mpd")',
      ),
    }),
  },

  'a playlist served as an image': {
    frames: FRAMES,
    routes: () => ({ '/': hlsPage('"/cover.png"'), '/cover.png': file(MASTER, { 'content-type': 'image/png' }) }),
  },

  'a master that script builds into a blob': {
    frames: FRAMES,
    routes: () => ({
      '/': hlsPage(
        `URL.createObjectURL(new Blob([${JSON.stringify(MASTER)}.replaceAll("/clips", location.origin + "/clips")]))`,
      ),
    }),
  },

  'a master in a data: address': {
    frames: FRAMES,
    routes: () => ({
      '/': hlsPage(
        `"data:application/x-mpegurl;base64," + btoa(${JSON.stringify(MASTER)}.replaceAll("/clips", location.origin + "/clips"))`,
      ),
    }),
  },

  'a header and a query that the player adds to segments and keys': {
    frames: FRAMES,
    routes() {
      const routes = {
        ...encrypted(() => ({ key: 1 })),
        '/clips/*': SHELVES['/clips/*'],
        '/master.m3u8': file(master(variant(720, '/index.m3u8'))),
      };
      const fromPlayer = Object.entries(routes).map(([path, handler]) => [
        path,
        guarded(
          ({ request, url }) =>
            request.headers['x-player'] === 'seven' &&
            url.searchParams.get('pass') === 'k3y-0f-th3-day' &&
            request.headers.referer &&
            request.headers.cookie,
          handler,
        ),
      ]);
      const setUp =
        'xhrSetup(xhr, url) { document.cookie = "seat=4"; xhr.open("GET", url.split("?")[0] + "?pass=k3y-0f-th3-day"); xhr.setRequestHeader("x-player", "seven") }';
      return { ...Object.fromEntries(fromPlayer), '/': hlsPage('"/master.m3u8"', setUp) };
    },
  },
};
