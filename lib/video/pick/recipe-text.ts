import { escapeRegExp } from '../../base/text/printable';
import type { Route, Step } from './steps';
import { SKIP_AFTER_MS } from './steps';

const quoted = (text: unknown): string => JSON.stringify(String(text));

/** The environment variable that a recipe reads a secret field from. */
export const variableOf = ({ secret = '' }: Step): string =>
  `RECIPE_${secret
    .replace(/[^a-z\d]+/gi, '_')
    .toUpperCase()
    .slice(0, 40)}`;

function locatorText({ frames, target }: Step): string {
  const options =
    target.by === 'getByRole'
      ? `, { name: ${quoted(target.name)}, exact: true }`
      : target.by === 'getByText'
        ? ', { exact: true }'
        : '';
  return [
    'page',
    ...frames.map((selector) => `frameLocator(${quoted(selector)})`),
    `${target.by}(${quoted(target.text)}${options})`,
  ].join('.');
}

function stepText(step: Step, isOptional: boolean): string {
  const value = step.secret ? [`process.env.${variableOf(step)}`] : step.action === 'click' ? [] : [quoted(step.value)];
  const call = `await ${locatorText(step)}.${step.action}`;
  return isOptional
    ? `${call}(${[...value, `{ timeout: ${SKIP_AFTER_MS} }`].join(', ')}).catch(() => {}); // The site may skip this.`
    : `${call}(${value});`;
}

/** A module that repeats a route on any page of its site. `skipped` are the steps that the site did not ask for again. */
export function recipeText({ url, steps, player }: Route, skipped: ReadonlySet<Step>): string {
  const { origin, hostname } = new URL(url);
  const lines = steps.flatMap((step) =>
    step.secret && skipped.has(step) ? [] : `    ${stepText(step, skipped.has(step) || Boolean(step.isIdle))}`,
  );
  const sources = player && [
    '  async sources(page) {',
    `    const player = ${locatorText(player)};`,
    '    return [{ url: await player.evaluate((video) => video.play().then(() => video.currentSrc)) }];',
    '  },',
  ];
  return [
    "/** @type {import('reeltake').Recipe} */",
    'export default {',
    `  name: ${quoted(hostname)},`,
    `  match: ${new RegExp(`^${escapeRegExp(origin)}/`)},`,
    '  async prepare(page) {',
    ...lines,
    '  },',
    ...(sources ?? []),
    '};',
    '',
  ].join('\n');
}
