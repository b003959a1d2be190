import { file, json } from './answers';
import { paddedClip } from './clips';
import { page } from './scenarios/scenario';
import type { Routes } from './site';

const TOPICS = ['Tides', 'Winds', 'Currents', 'Charts', 'Knots'];
const PAGE_SIZE = 10;

export const COURSE_TITLE = 'Sailing basics';
export const lessonTitle = (number: number): string => `Lesson ${number}: ${TOPICS[(number - 1) % TOPICS.length]}`;

/** Every lesson has the same length and picture size, and bytes of its own. */
export const lessonVideo = (number: number, bytes = 100_000): Buffer => paddedClip(bytes, number, 'main-360.mp4');

const MENU = `<header><nav><a href="/">Home</a> <a href="/pricing">Pricing</a> <a href="/logout">Log out</a></nav></header>`;
const FOOTER = `<aside><h2>Related courses</h2><ul><li><a href="/other/1">Rowing 1</a><li><a href="/other/2">Rowing 2</a></ul></aside>
  <footer><a href="/about">About us</a> <a href="/terms">Terms of use</a></footer>`;

/** The videos, under `/course/media/N.mp4`. */
export const lessonMedia = (bytes?: number): Routes => ({
  '/course/media/*': (hit) => file(lessonVideo(Number(/\d+/.exec(hit.url.pathname)), bytes))(hit),
});

/** A list at `/course` that a script draws, ten links at a time behind "Load more", and a page for each lesson. */
export function courseSite(count: number, bytes?: number): Routes {
  const numbers = Array.from({ length: count }, (_, index) => index + 1);
  const draw = `async function more() {
    const { lessons, isLast } = await (await fetch('/course/api?from=' + $('ol').children.length)).json();
    for (const { href, title } of lessons) $('ol').insertAdjacentHTML('beforeend', '<li><a href="' + href + '">' + title + '</a></li>');
    $('button').hidden = isLast;
  }
  $('button').onclick = more; more();`;
  const lessonPage = (number: number): string =>
    page(
      `${MENU}<main><h1>${lessonTitle(number)}</h1><video controls autoplay muted src="/course/media/${number}.mp4"></video></main>${FOOTER}`,
    );
  return {
    '/course': page(`${MENU}<main><h1>${COURSE_TITLE}</h1><ol></ol><button>Load more</button></main>${FOOTER}`, draw),
    '/course/api': json(({ url }) => {
      const from = Number(url.searchParams.get('from'));
      const shown = numbers.slice(from, from + PAGE_SIZE);
      const lessons = shown.map((number) => ({ href: `/course/lesson/${number}`, title: lessonTitle(number) }));
      return { lessons, isLast: from + PAGE_SIZE >= count };
    }),
    ...Object.fromEntries(numbers.map((number) => [`/course/lesson/${number}`, lessonPage(number)])),
    ...lessonMedia(bytes),
  };
}
