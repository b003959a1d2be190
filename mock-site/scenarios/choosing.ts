import { file, json } from '../answers';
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

const ROUNDUP =
  '<div style="position: fixed; right: 0; bottom: 0"><video controls autoplay muted src="/c.mp4" style="width: 560px; height: 315px"></video></div>';
const LONG_READ = '<p style="height: 3000px">A long article</p>';
const MOUNT = '$(".box").innerHTML = "<video controls src=/b.mp" + "4></video>"';

/** A course opened at its second lesson. `row` is the markup of each lesson, in which TITLE stands for its title. */
const course = (row: string, open = '$("video").src = lessons[1].video'): Scenario =>
  showing(
    '<div class="box"><video controls preload="none"></video></div><div id="list" class="play-list"></div>',
    `const lessons = ["/c.mp4", "/b.mp4", "/a.mp4"].map((video, index) => ({ video, title: "Lesson " + (index + 1) }));
    list.innerHTML = lessons.map(({ title }) => ${JSON.stringify(row)}.replace("TITLE", title)).join("");
    lessons.forEach(({ video }, index) => { list.children[index].onclick = () => { fetch("/trap"); $("video").src = video; $("video").play() } });
    ${open}`,
  );

/** The first of a list plays. `menu` says where the page shows the list's labels. */
const listing = (names: string[], clips: string[], menu: 'player' | 'page', right: string): Scenario => ({
  clip: right,
  routes: () => ({
    '/': page(
      '<div class="box"><video controls autoplay></video><ul id="player" hidden></ul></div><ul id="page"></ul>',
      `const { list } = await (await fetch("/api")).json(); $("video").src = list[0].url;
      $("#${menu}").innerHTML = list.map(({ name }) => "<li>" + name).join("")`,
    ),
    '/api': json(() => ({ list: names.map((name, index) => ({ name, url: `/v/${index}.mp4` })) })),
    ...Object.fromEntries(clips.map((name, index) => [`/v/${index}.mp4`, file(clip(name))])),
  }),
});
const QUALITIES = ['main-360.mp4', 'main-720.mp4'];
const OTHERS = ['main-360.mp4', 'other-720.mp4'];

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

  'an unmarked pre-roll with controls that a timer replaces': showing(
    '<video controls autoplay src="/a.mp4"></video>',
    'setTimeout(() => { $("video").src = "/b.mp" + 4 }, 2000)',
  ),

  'an unmarked pre-roll with controls that a countdown replaces': showing(
    '<video controls autoplay src="/a.mp4"></video>',
    'let left = 2; const timer = setInterval(() => { if (--left) return; clearInterval(timer); $("video").src = "/b.mp" + 4 }, 1000)',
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

  'a course whose lessons each have a play mark': course('<p><button>▶ TITLE</button></p>'),

  'a course whose lessons are cards with a play icon, drawn before the open one loads': course(
    '<div class="card" style="display: inline-block; cursor: pointer"><img src="/clips/poster.jpg" width="320" height="180"><i class="icon-play">▶</i><p>TITLE</p></div>',
    'setTimeout(() => { $("video").src = lessons[1].video }, 1200)',
  ),

  'a floating video, and a smaller player that waits for a press': showing(
    `<video controls preload="none" src="/b.mp4" style="width: 400px; height: 225px"></video>${ROUNDUP}`,
  ),

  'a floating video, and a lazy embed far down': {
    clip: 'main-360.mp4',
    routes: () => ({
      ...showing(
        `${LONG_READ.repeat(2)}<iframe loading="lazy" width="660" height="380" src="http://player.localhost:{port}/embed"></iframe>${ROUNDUP}`,
      ).routes(),
      '/embed': page('<video controls preload="none" src="/b.mp4"></video>'),
    }),
  },

  'a floating video, and a player that mounts once it has been in view a while': showing(
    `${LONG_READ}<div class="box"></div>${LONG_READ}${ROUNDUP}`,
    `let timer; new IntersectionObserver(([seen]) => { clearTimeout(timer); if (seen.isIntersecting && !$(".box video")) timer = setTimeout(() => { ${MOUNT} }, 500) }).observe($(".box"))`,
  ),

  "a floating video, and the page's own that floats after scrolling": showing(
    `<div class="box"><video controls autoplay muted src="/b.mp4"></video></div>${LONG_READ}${ROUNDUP}`,
    'onscroll = () => { $("video").style = "position: fixed; top: 0; width: 320px; height: 180px" }; scrollTo(0, 900)',
  ),

  'a quality menu in Chinese': listing(['流畅', '超清'], QUALITIES, 'page', 'main-720.mp4'),
  'a quality menu in words that recon does not know': listing(
    ['Gyenge', 'Kiváló'],
    QUALITIES,
    'player',
    'main-720.mp4',
  ),
  'a list of other videos of the same length': listing(['Low tide', 'High tide'], OTHERS, 'page', 'main-360.mp4'),

  'a page whose only video lasts a second': {
    clip: 'short-360.mp4',
    routes: () => ({ '/': page('<video controls autoplay src="/clips/short-360.mp4"></video>') }),
  },
};
