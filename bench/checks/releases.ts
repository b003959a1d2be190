import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { file, json, SHELVES, status, withCors } from '../../mock-site/answers';
import { clip } from '../../mock-site/clips';
import type { Handler, Hit, Routes } from '../../mock-site/site';
import type { Look } from './films';
import { FILMS } from './films';
import type { Player } from './players';

/** One state of a site. */
export interface Release {
  look: Look;
  css: string;
  head: string;
  above: string;
  below: string;
  bundle: string;
  api: string;
  apiDelayMs: number;
  hasControls: boolean;
  hasCors: boolean;
  /** Laid over the healthy ones. */
  routes: Routes;
  /** Answers in place of the server, for the media files that it picks. */
  spoil?(hit: Hit, bytes: Buffer): Handler | undefined;
}

type Edit = (release: Release) => unknown;

export const firstRelease = (): Release => ({
  ...{ look: 'same', css: '', head: '', above: '', below: '', bundle: '/app-1a2b.js', api: '/api/film' },
  ...{ apiDelayMs: 0, hasControls: true, hasCors: true, routes: {} },
});

const adding =
  (key: 'css' | 'head' | 'above' | 'below', text: string): Edit =>
  (release) =>
    (release[key] += text);
const setting =
  (values: Partial<Release>): Edit =>
  (release) =>
    Object.assign(release, values);
const answering =
  (path: string, handler: Handler): Edit =>
  (release) =>
    (release.routes[path] = handler);
const onPhones = (css: string): Edit => adding('css', `@media (max-width: 600px) { ${css} }`);

const VEIL = "body::after { content: ''; position: fixed; inset: 0; z-index: 99999; background: #000a }";

/** Meant to change nothing for a viewer. The judge decides whether they do. */
export const HARMLESS: Record<string, Edit> = {
  'a dark theme': adding('css', 'body { background: #111; color: #eee; font-family: serif }'),
  'a wider player': adding('css', '#stage { max-width: 800px }'),
  'a narrower player': adding('css', '#stage { max-width: 480px }'),
  'round corners': adding('css', '#stage { border-radius: 16px; overflow: hidden }'),
  'a sticky header': adding('css', 'nav { position: sticky; top: 0; z-index: 9; background: #eee }'),
  'a tall banner': adding('above', '<div style="height: 1100px; background: #cde">Spring courses are open</div>'),
  'a chat bubble': adding('below', '<button style="position: fixed; right: 8px; bottom: 8px">Chat</button>'),
  'a footer': adding('below', '<footer><a href="/about">About us</a></footer>'),
  'an og:title': adding('head', '<meta property="og:title" content="Watch now on Coastline">'),
  'a counter that is gone': adding('below', '<img src="/count.gif" alt="" width="1" height="1">'),
  'a noisy script': adding('below', '<script>analytics.track()</script>'),
  'a new encode': setting({ look: 'new encode' }),
  'a new bundle': setting({ bundle: '/app-9f8e.js' }),
  'a slower API': setting({ apiDelayMs: 400 }),
  'a moved API': setting({ api: '/api/v2/films' }),
};

/** Meant to break the video. Some players do not mind some of them. */
export const HARMFUL: Record<string, Edit> = {
  hidden: adding('css', '#stage { display: none }'),
  transparent: adding('css', '#stage { opacity: 0 }'),
  'off the screen': adding('css', '#stage { position: absolute; left: -9999px; width: 640px }'),
  'cut off': adding('css', '#frame { height: 60px; overflow: hidden }'),
  'a backdrop': adding('css', VEIL),
  'no pointer': adding('css', '#stage, #stage * { pointer-events: none !important }'),
  'no controls': setting({ hasControls: false }),
  'hidden on phones': onPhones('#stage { display: none }'),
  'a backdrop on phones': onPhones(VEIL),
  black: setting({ look: 'black' }),
  frozen: setting({ look: 'frozen' }),
  'another video': setting({ look: 'other' }),
  silent: setting({ look: 'silent' }),
  'no sound track': setting({ look: 'mute' }),
  'captions gone': answering('/en.vtt', status(404)),
  'captions empty': answering('/en.vtt', file('WEBVTT\n')),
  'poster gone': answering('/poster.jpg', status(404)),
  'second video gone': answering('/second.mp4', status(404)),
  'player script gone': answering('/players/*', status(404)),
  'no CORS': setting({ hasCors: false }),
  'a strict policy': adding('head', `<meta http-equiv="Content-Security-Policy" content="media-src 'self'">`),
  'media gone': setting({ spoil: () => status(404) }),
  'the end gone': setting({
    spoil: ({ url }, bytes) =>
      url.pathname.endsWith('film.mp4')
        ? file(bytes.subarray(0, 0.7 * bytes.length))
        : /part-6/.test(url.pathname)
          ? status(404)
          : undefined,
  }),
};

function pageOf(player: Player, { css, head, above, below, bundle }: Release): string {
  const files = player.files.map((path) =>
    path.endsWith('.css')
      ? `<link rel="stylesheet" href="/players/${path}">`
      : `<script src="/players/${path}"></script>`,
  );
  const video = `<video ${player.attributes ?? ''} playsinline poster="/poster.jpg"><track kind="captions" src="/en.vtt" srclang="en"></video>`;
  return `<!doctype html><title>How tides work</title><link rel="icon" href="data:,"><meta name="viewport" content="width=device-width">${head}${files.join('')}
<style>#stage { max-width: 640px; aspect-ratio: 16 / 9 } #stage video { width: 100%; height: 100% } ${css}</style>
<nav>Coastline</nav>${above}<main><h1>How tides work</h1><div id="frame"><div id="stage">${player.wrap?.(video) ?? video}</div></div>
<p>The same, from the shore:</p><video id="second" controls preload="metadata" width="320" src="/second.mp4"></video></main>${below}<script type="module" src="${bundle}"></script>`;
}

/** The film comes from a second origin, as from a CDN. */
export function routesOf(player: Player, release: Release, films: string): Routes {
  const media: Handler = (hit) => {
    const path = join(films, release.look, basename(hit.url.pathname));
    const bytes = existsSync(path) ? readFileSync(path) : undefined;
    return (bytes ? (release.spoil?.(hit, bytes) ?? file(bytes)) : status(404))(hit);
  };
  const api = json(({ site }) => ({ src: site.url(`/media/${FILMS[player.protocol]}`, 'localhost') }));
  return {
    ...SHELVES,
    '/': pageOf(player, release),
    [release.bundle]: file(
      `const [video, controls] = [document.querySelector('#stage video'), ${release.hasControls}]; const { src } = await (await fetch('${release.api}')).json(); ${player.start}`,
    ),
    [release.api]: (hit) => setTimeout(api, release.apiDelayMs, hit),
    '/media/*': release.hasCors ? withCors(media) : media,
    '/poster.jpg': file(clip('poster.jpg')),
    '/second.mp4': file(clip('main-360.mp4')),
    '/en.vtt': file('WEBVTT\n\n00:07.000 --> 00:07.500\nEbb\n'),
    ...release.routes,
  };
}
