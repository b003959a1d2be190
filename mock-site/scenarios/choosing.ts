import { file } from '../answers';
import { clip } from '../clips';
import { page, type Scenario, type Scenarios } from './scenario';

/** Under these addresses nothing says which clip is the ad. */
const UNMARKED = {
  '/a.mp4': 'ad-1080.mp4',
  '/b.mp4': 'main-360.mp4',
  '/c.mp4': 'other-720.mp4',
  '/d.mp4': 'loop-1080.mp4',
};

const showing = (body: string, script = ''): Scenario => ({
  clip: 'main-360.mp4',
  routes: () => ({
    '/': page(body, script),
    ...Object.fromEntries(Object.entries(UNMARKED).map(([path, name]) => [path, file(clip(name))])),
  }),
});

/** Pages on which something sharper than the main video also plays. */
export const CHOOSING: Scenarios = {
  'an unmarked pre-roll in the same player': showing(
    '<video controls autoplay src="/a.mp4"></video>',
    '$("video").addEventListener("ended", ({ target }) => { target.src = "/b.mp" + 4 }, { once: true })',
  ),

  'an unmarked pre-roll that a timer replaces': showing(
    '<video autoplay src="/a.mp4"></video>',
    'setTimeout(() => Object.assign($("video"), { src: "/b.mp" + 4, controls: true }), 1200)',
  ),

  'two unmarked pre-rolls, with a pause after each': showing(
    '<video autoplay src="/a.mp4"></video>',
    'const queue = ["/d.mp", "/b.mp"]; $("video").onended = ({ target }) => setTimeout(() => { if (queue.length) Object.assign(target, { src: queue.shift() + 4, controls: !queue.length }) }, 800)',
  ),

  'a pre-roll that must be skipped': showing(
    '<div class="box"><video autoplay src="/a.mp4"></video><button hidden style="position: absolute; right: 0; bottom: 0">Skip ad</button><span style="position: absolute; top: 0">Ad</span></div>',
    `setTimeout(() => { $("button").hidden = false }, 500);
     $("button").onclick = () => { $("span").remove(); $("button").remove(); Object.assign($("video"), { src: "/b.mp" + 4, controls: true }) }`,
  ),

  'a pre-roll in an element of its own, over the player': showing(
    '<div class="box"><video id="film" controls></video><video id="first" autoplay src="/a.mp4" style="position: absolute; top: 0"></video></div>',
    'first.onended = () => { first.remove(); film.src = "/b.mp" + 4; film.play() }',
  ),

  'a muted banner loop, larger than the player': showing(
    '<video autoplay muted loop src="/d.mp4" style="width: 1200px; height: 400px"></video><div class="box"><video id="film"></video><button class="centre">Play</button></div>',
    '$("button").onclick = () => { film.src = "/b.mp" + 4; film.play() }',
  ),

  'previews and related clips of the same length': showing(
    `<main><video controls src="/b.mp4"></video></main><aside><a href="/next"><video class="small" autoplay muted src="/c.mp4"></video></a><video class="small" autoplay muted loop src="/d.mp4"></video></aside>`,
  ),

  'an ad in a frame beside the player': {
    clip: 'main-360.mp4',
    routes: () => ({
      '/': page(
        '<div class="ad-slot"><iframe width="660" height="380" src="http://partner.localhost:{port}/slot"></iframe></div><video controls preload="none" src="/clips/main-360.mp4"></video>',
      ),
      '/slot': page('<video controls autoplay src="/clips/other-720.mp4"></video>'),
    }),
  },

  'a next video that starts when this one ends': showing(
    '<h1>One</h1><video controls autoplay src="/b.mp4"></video>',
    '$("video").onended = ({ target }) => { history.pushState(0, "", "/two"); $("h1").textContent = "Two"; target.src = "/c.mp" + 4 }',
  ),

  'a page whose only video lasts a second': {
    clip: 'short-360.mp4',
    routes: () => ({ '/': page('<video controls autoplay src="/clips/short-360.mp4"></video>') }),
  },
};
