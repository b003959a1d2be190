import { guarded, SHELVES } from '../answers';
import { page, type Scenario, type Scenarios } from './scenario';

const MAIN = 'main-720.mp4';
const playing = (body: string, script = ''): Scenario => ({ clip: MAIN, routes: () => ({ '/': page(body, script) }) });
/** The address is put together at the last moment, so that only a player that really starts gives it away. */
const PLAY = 'start($("video"), ["main", "720"].join("-") + ".mp" + 4)';
const MOUNT = `$(".box").innerHTML = "<video controls></video>"; ${PLAY}`;

/** Pages whose player takes some starting. */
export const STARTING: Scenarios = {
  'a player that mounts late': playing('<div class="box"></div>', `setTimeout(() => { ${MOUNT} }, 1200)`),

  'a player that mounts when scrolled to': playing(
    '<p style="height: 3000px">A long article</p><div class="box"></div>',
    `new IntersectionObserver(([seen]) => { if (seen.isIntersecting && !$("video")) { ${MOUNT} } }).observe($(".box"))`,
  ),

  'a player in a closed shadow root': playing(
    '<div id="host"></div>',
    `
    const root = host.attachShadow({ mode: 'closed' });
    root.innerHTML = '<video width="640" height="360"></video><button>Play</button>';
    root.lastChild.onclick = () => start(root.firstChild, "main-720.mp" + 4)`,
  ),

  'a player two cross-site frames deep, which wants its own Referer': {
    clip: MAIN,
    title: 'The outer heading',
    routes: () => ({
      '/': page(
        '<h1>The outer heading</h1><iframe width="720" height="440" src="http://portal.localhost:{port}/middle"></iframe>',
      ),
      '/middle': page('<iframe width="680" height="400" src="http://player.localhost:{port}/embed"></iframe>'),
      '/embed': page(
        '<div class="box"><video></video><button class="centre" aria-label="Play"></button></div>',
        `$("button").onclick = () => ${PLAY}`,
      ),
      '/clips/*': guarded(({ request }) => request.headers.referer?.endsWith('/embed'), SHELVES['/clips/*']),
    }),
  },

  'a player that opens in a popup': {
    clip: MAIN,
    routes: () => ({
      '/': page(
        '<div class="box"><button class="centre">Watch</button></div>',
        '$("button").onclick = () => open("/popup")',
      ),
      '/popup': page('<video controls></video>', PLAY),
      '/clips/*': guarded(({ request }) => request.headers.referer?.endsWith('/popup'), SHELVES['/clips/*']),
    }),
  },

  'a consent dialog, which plays the video only if it is declined': playing(
    '<div class="box"></div><div role="dialog" style="position: fixed; inset: 0; background: #fff">We use cookies. <button>Accept all</button> <button id="no">Reject all</button></div>',
    `no.onclick = () => { no.parentNode.remove(); ${MOUNT} }`,
  ),

  'a play button in Japanese, with a caption': {
    ...playing(
      '<div class="box"><video></video></div><button>再生する</button><p lang="ja">潮の満ち引き</p>',
      `$("button").onclick = () => ${PLAY}`,
    ),
    title: '潮の満ち引き',
  },

  'a nameless icon in the middle of the player': playing(
    '<div class="box"><video></video><div class="centre"></div></div>',
    `$(".centre").onclick = () => ${PLAY}`,
  ),

  'a poster that must be clicked': playing(
    '<div class="box"><img src="/clips/poster.jpg" width="640" height="360"></div>',
    `$("img").onclick = () => { ${MOUNT} }`,
  ),

  'a bare video element that loads nothing until play()': playing(
    `<video preload="none" src="/clips/${MAIN}"></video>`,
  ),

  'a play button whose script arrives after the first press': {
    ...playing(
      '<div class="box"><video></video><button class="centre">Play</button></div>',
      `$("button").addEventListener("click", () => setTimeout(() => { $("button").onclick = () => ${PLAY} }, 500), { once: true })`,
    ),
  },

  'a "Watch now" in a row of other actions, under a muted loop': playing(
    '<div class="box"><video autoplay muted loop src="/clips/loop-1080.mp4"></video></div><p><button>Watch now</button><button>Add to list</button></p>',
    `$("button").onclick = () => { ${MOUNT} }`,
  ),

  'a link, a form and a shop that all say "play"': {
    clip: MAIN,
    routes: () => ({
      '/': page(
        `<a href="/trap" style="display: block; width: 900px; height: 200px">Play the next one</a>
        <form action="/trap"><button>Play</button></form><button id="buy">Buy and play for $5</button>
        <div class="box"><video></video><button id="real" class="centre" title="Abspielen"></button></div>`,
        `buy.onclick = () => { real.remove(); fetch("/trap") }; real.onclick = () => ${PLAY}`,
      ),
      '/trap': page('<video autoplay controls src="/clips/other-720.mp4"></video>'),
    }),
  },

  'a pop-under that swallows the first click': {
    clip: MAIN,
    routes: () => ({
      '/': page(
        '<div class="box"><video></video><button class="centre">Play</button></div>',
        `let clicks = 0; $("button").onclick = () => clicks++ ? ${PLAY} : open("/under")`,
      ),
      '/under': page('<video autoplay muted src="/clips/ad-1080.mp4"></video>'),
    }),
  },
};
