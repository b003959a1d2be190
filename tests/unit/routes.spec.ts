import { expect, test } from '@playwright/test';
import { recipeText } from '../../lib/video/pick/recipe-text';
import { routesFor } from '../../lib/video/pick/steps';

const at = (path) => new URL(path, 'https://talks.test').href;
const step = (path, action, text, more = {}) => ({
  url: at(path),
  action,
  target: { by: 'locator', text },
  frames: [],
  ...more,
});
const link = (path, text, to) => step(path, 'click', text, { href: at(to) });
const login = (path) => [
  step(path, 'fill', 'password', { secret: 'password', isOfLogin: true }),
  step(path, 'click', 'send', { isOfLogin: true }),
];

for (const [name, typed, video, steps, start, kept] of [
  [
    'a login that a link leads to',
    '/1',
    '/1',
    [link('/1', 'in', '/login'), ...login('/login'), step('/1', 'fill', 'room')],
    '/1',
    ['room'],
  ],
  [
    "another site's login",
    '/1',
    '/1',
    [step('https://id.test/', 'fill', 'who'), step('/1', 'click', 'open')],
    '/1',
    ['open'],
  ],
  [
    'a one-time code with no form',
    '/1',
    '/1',
    [step('/2fa', 'fill', 'otp', { secret: 'otp' }), step('/2fa', 'click', 'send')],
    '/1',
    [],
  ],
  [
    'a gate on a page of its own',
    '/1',
    '/1',
    [step('/gate', 'fill', 'room'), step('/gate', 'click', 'go')],
    '/1',
    ['room', 'go'],
  ],
  [
    'browsing to the page',
    '/',
    '/1',
    [step('/', 'click', 'menu'), link('/', 'first', '/1'), step('/1', 'click', 'open')],
    '/1',
    ['open'],
  ],
  [
    'a form that leads to the player',
    '/1',
    '/play?token=9',
    [step('/1', 'fill', 'room'), step('/1', 'click', 'go')],
    '/1',
    ['room', 'go'],
  ],
]) {
  test(`the route after ${name}`, () => {
    const [route] = routesFor(at(typed), at(video), steps);
    expect([route.url, route.steps.map(({ target }) => target.text)]).toEqual([at(start), kept]);
  });
}

test("a page's text stays text in a recipe", async () => {
  const text = '"); throw 1; //\n`\u2028';
  const steps = [step('/1', 'fill', text, { value: text })];
  const recipe = new Function(
    recipeText({ url: at('/1'), steps }, new Set()).replace(/^.*\nexport default/, 'return'),
  )();
  const heard = [];
  await recipe.prepare({ locator: (selector) => ({ fill: (value) => heard.push(selector, value) }) });
  expect([heard, recipe.match.test(at('/2')), recipe.match.test('https://talks.test.evil.test/')]).toEqual([
    [text, text],
    true,
    false,
  ]);
});
