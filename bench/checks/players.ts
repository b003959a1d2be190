import type { FILMS } from './films';

export interface Player {
  protocol: keyof typeof FILMS;
  /** Scripts and styles, under node_modules. */
  files: string[];
  /** The element's own attributes. */
  attributes?: string;
  /** The markup round the element. */
  wrap?(video: string): string;
  /** Script that gives `video` its `src`. It shows no controls where `controls` is false. */
  start: string;
  /** What a viewer presses, where a click on the picture does nothing. */
  button?: string;
}

const HLS_JS = 'hls.js/dist/hls.min.js';
const NATIVE = 'video.controls = controls;';
const videoJs = (protocol: Player['protocol'], type: string): Player => ({
  protocol,
  files: ['video.js/dist/video.min.js', 'video.js/dist/video-js.min.css'],
  attributes: 'class="video-js" preload="none"',
  start: `videojs(video, { controls, fill: true, sources: [{ src, type: '${type}' }] })`,
  button: '.vjs-big-play-button',
});

export const PLAYERS: Record<string, Player> = {
  "the browser's own": { protocol: 'file', files: [], start: `${NATIVE} video.src = src` },
  'an autoplay': { protocol: 'file', files: [], attributes: 'autoplay muted', start: `${NATIVE} video.src = src` },
  'video.js with a file': videoJs('file', 'video/mp4'),
  'video.js with HLS': videoJs('hls', 'application/x-mpegURL'),
  Plyr: {
    protocol: 'file',
    files: ['plyr/dist/plyr.min.js', 'plyr/dist/plyr.css'],
    start: `video.src = src; new Plyr(video, { iconUrl: '/players/plyr/dist/plyr.svg', blankVideo: '', ...(controls || { controls: [], clickToPlay: false }) })`,
    button: '.plyr__control--overlaid',
  },
  'MediaElement.js': {
    protocol: 'file',
    files: ['mediaelement/build/mediaelement-and-player.min.js', 'mediaelement/build/mediaelementplayer.min.css'],
    start: `video.src = src; if (controls) new MediaElementPlayer(video, { stretching: 'responsive', iconSprite: '/players/mediaelement/build/mejs-controls.svg' })`,
    button: '.mejs__overlay-button',
  },
  'Media Chrome': {
    protocol: 'file',
    files: ['media-chrome/dist/iife/index.js'],
    attributes: 'slot="media"',
    wrap: (video) =>
      `<media-controller style="width: 100%; height: 100%">${video}<media-control-bar><media-play-button></media-play-button><media-time-range></media-time-range></media-control-bar></media-controller>`,
    start: `await Promise.resolve(MediaChrome); video.src = src; if (!controls) { video.nextSibling.remove(); video.parentNode.setAttribute('gesturesdisabled', '') }`,
    button: 'media-play-button',
  },
  'hls.js': {
    protocol: 'hls',
    files: [HLS_JS],
    start: `${NATIVE} const hls = new Hls(); hls.loadSource(src); hls.attachMedia(video)`,
  },
  'dash.js': {
    protocol: 'dash',
    files: ['dashjs/dist/modern/umd/dash.mediaplayer.min.js'],
    start: `${NATIVE} dashjs.MediaPlayer().create().initialize(video, src, false)`,
  },
  'Shaka Player': {
    protocol: 'dash',
    files: ['shaka-player/dist/shaka-player.compiled.js'],
    start: `${NATIVE} const player = new shaka.Player(); await player.attach(video); await player.load(src)`,
  },
};
