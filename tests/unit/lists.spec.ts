import { expect, test } from '@playwright/test';
import { rankLists, withStrays } from '../../lib/video/recon/list/choose';
import { mergeRows, pageKey, rowOf, shapeOf } from '../../lib/video/recon/list/rows';

const SITE = 'https://school.test';
let ids = 0;

/** A link as the page reports it. */
const link = (text, path, more = {}) => ({
  id: ++ids,
  path: 'main ul li',
  href: path && new URL(path, SITE).href,
  texts: { own: [text], heading: [], row: [text] },
  label: '',
  hint: '',
  section: '',
  words: { own: '', around: '' },
  deadRows: [],
  isShown: true,
  isListItem: true,
  place: 'main',
  ...more,
});
const links = (texts, folder, more) => texts.map((text, index) => link(text, `/${folder}/${index + 1}`, more));

const found = (target, { page = '/course', hasPlayer = false } = {}) =>
  rowOf(target, { frame: 0, frameUrl: SITE + page, pageUrl: SITE + page, hasPlayer });

function ranked(targets, { page = '/course', hasPlayer = false } = {}) {
  const lists = new Map();
  for (const { list, row } of targets.flatMap((target) => found(target, { page, hasPlayer }) ?? []))
    lists.set(list, [...(lists.get(list) ?? []), row]);
  return rankLists(lists, { pageUrl: SITE + page, hasPlayer });
}

const LESSONS = ['1. High water', '2. Low water', '3. Slack water'];
const MENU = links(['About', 'Prices', 'Team', 'Jobs'], 'site', { path: 'nav ul li', place: 'nav' });
const OTHERS = ['A walk by the sea', 'Boats at dawn', 'Gulls in flight'];

for (const [what, targets, setting, titles] of [
  ['numbered lessons beat a longer menu', [...MENU, ...links(LESSONS, 'lesson')], {}, LESSONS],
  ['a menu alone is no list', MENU, {}, undefined],
  ['links in running text are no list', links(['tides', 'moon'], 'wiki', { place: 'prose' }), {}, undefined],
  ['related videos are no list', links(OTHERS, 'watch', { section: 'Related', hasImage: true }), { hasPlayer: true }],
  [
    'a sidebar that holds this page is its course',
    links(LESSONS, 'lesson', { place: 'aside' }),
    { page: '/lesson/2', hasPlayer: true },
    LESSONS,
  ],
  [
    'a sidebar of other videos is not',
    links(OTHERS, 'watch', { place: 'aside', hasImage: true }),
    { page: '/watch/9', hasPlayer: true },
  ],
]) {
  test(what, () => {
    const chosen = ranked(targets, setting).find(({ isEligible }) => isEligible);
    expect(chosen?.rows.map(({ title }) => title)).toEqual(titles);
  });
}

test('a numbered lesson that stands apart joins its list, and a look-alike is reported', () => {
  const apart = { path: 'main div' };
  const targets = [...links(LESSONS, 'lesson'), link('4. Spring tide', '/lesson/4', apart)];
  const ranking = ranked([...targets, link('Meet the teacher', '/lesson/bonus', apart)]);
  const { rows, leftOut } = withStrays(ranking[0], ranking);
  expect([rows.length, leftOut.map(({ title }) => title)]).toEqual([4, ['Meet the teacher']]);
});

for (const [what, target, row] of [
  ['a length is no part of a title', link('High water 12:30', '/lesson/1'), { title: 'High water' }],
  ['a link that logs out is refused', link('Leave', '/logout'), { refusal: expect.stringContaining('log out') }],
  ['a lesson about deleting is not', link('3. Delete a branch', '/lesson/3'), { refusal: undefined }],
  ['another site is refused', link('Tides', 'https://other.test/1'), { refusal: 'it leads to another site' }],
  ['a button is an entry', link('High water'), { kind: 'entry' }],
  ['a pager is no row', link('Next page', '/course?page=2')],
  ['a document is no row', link('Reading', '/reading.pdf')],
]) {
  test(what, () => expect(found(target)?.row).toEqual(row && expect.objectContaining(row)));
}

for (const [path, key, shape] of [
  ['/lesson/3/?utm_source=mail', '/lesson/3', '/lesson/*?'],
  ['/watch?v=7&ref=home#comments', '/watch?v=7', '/watch?v'],
  ['/app#/lesson/3', '/app#/lesson/3', '/*?'],
]) {
  test(`${path} is known as ${key}`, () => {
    expect([pageKey(SITE + path), shapeOf(SITE + path)]).toEqual([SITE + key, shape]);
  });
}

for (const [what, known, before, shown, merged] of [
  ['more rows at the end', 'ab', 'ab', 'abcd', 'abcd'],
  ['a window that scrolls on', 'abc', 'abc', 'cde', 'abcde'],
  ['older rows at the start', 'cd', 'cd', 'abcd', 'abcd'],
  ['a next page', 'ab', 'ab', 'cd', 'abcd'],
  ['a page that comes back after the first', 'cdab', 'ab', 'cd', 'abcd'],
]) {
  test(`a list keeps its order through ${what}`, () => {
    const [all, ...looks] = [known, before, shown].map((keys) => [...keys].map((key) => ({ kind: 'link', key })));
    expect(mergeRows(all, ...looks).map(({ key }) => key)).toEqual([...merged]);
  });
}
