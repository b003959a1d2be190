import { isIP } from 'node:net';
import { duration } from '../base/text/units';
import { looksRandom } from '../har/secrets/finding/names';
import { hasPlaceholder } from '../har/secrets/placeholder';
import { isLanguage } from '../media/language-codes';
import { knownLanguage } from '../video/plan/languages';
import { isDataKey } from '../video/recon/probe/api-shapes';
import type { CandidateSummary, SurveySummary } from '../video/survey/summary';
import type { ApiShape } from '../video/survey/types';
import { isOfMainVideo } from '../video/survey/videos';

export const CHANGE_KINDS = [
  'no-video',
  'access',
  'protocol',
  'rendition',
  'ranges',
  'title',
  'player',
  'host',
  'api',
  'playback',
  'picture',
  'audio',
  'subtitles',
  'codec',
  'integrity',
  'startup',
] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

export interface Change {
  kind: ChangeKind;
  /** `breaking` where a user now gets a worse result or none. */
  severity: 'breaking' | 'notice';
  message: string;
  before: string;
  after: string;
  advice: string;
}

type Comparison = (before: SurveySummary, after: SurveySummary) => Change[];

const ACCEPT = 'If this is intended, record the site again.';
/** A video with less than this share of its length left is no new edit. */
const CUT_SHARE = 0.8;
const SLOWER_SECONDS = 3;
const STARTS = {
  none: 'does not play',
  autoplay: 'plays by itself',
  click: 'plays on a click',
};

export const labelOf = ({ height, hasVideo }: CandidateSummary): string =>
  height ? `${height}p` : hasVideo ? 'video' : 'audio';
const usable = ({ candidates }: SurveySummary): CandidateSummary[] =>
  candidates.filter((one) => isOfMainVideo(one) && !one.problem);
const distinct = (values: string[]): string[] => [...new Set(values)];
const without = (values: string[], others: string[]): string[] => values.filter((value) => !others.includes(value));

function differs(
  kind: ChangeKind,
  severity: Change['severity'],
  subject: string,
  before: string,
  after: string,
  advice: string = ACCEPT,
): Change[] {
  return before === after
    ? []
    : [{ kind, severity, message: `${subject} was ${before}; it is now ${after}`, before, after, advice }];
}

const protocol: Comparison = (before, after) =>
  differs(
    'protocol',
    'notice',
    'the protocol',
    before.best.kind,
    after.best.kind,
    `Check that what you do with the file still works. ${ACCEPT}`,
  );

const renditions: Comparison = (before, after) => {
  const [was = [], is = []] = [before, after].map((survey) =>
    distinct(
      usable(survey)
        .filter((one) => one.hasVideo || !survey.best.hasVideo)
        .map(labelOf),
    ),
  );
  const [lost, added] = [without(was, is), without(is, was)];
  const best =
    labelOf(after.best) === labelOf(before.best)
      ? `best is still ${labelOf(after.best)}`
      : `best is now ${labelOf(after.best)}`;
  const common = { kind: 'rendition', before: was.join(', '), after: is.join(', ') } as const;
  const isWorse = (after.best.height ?? 0) < (before.best.height ?? 0);
  const verb = (labels: string[]): string => `${labels.join(', ')} ${labels.length > 1 ? 'are' : 'is'}`;
  const changes: Change[] = [];
  if (lost.length)
    changes.push({
      ...common,
      severity: isWorse ? 'breaking' : 'notice',
      message: `${verb(lost)} gone; ${best}`,
      advice: `Check the site's encoding, and any -f that names it. ${ACCEPT}`,
    });
  if (added.length)
    changes.push({ ...common, severity: 'notice', message: `${verb(added)} new; ${best}`, advice: ACCEPT });
  const [lasted, lasts] = [before.best.durationSeconds, after.best.durationSeconds];
  const isOtherLength = lasted && lasts && Math.abs(lasted - lasts) > Math.max(1.5, lasted / 20);
  if (!isOtherLength) return changes;
  const [then, now] = [duration(lasted), duration(lasts)];
  return changes.concat(
    lasts < CUT_SHARE * lasted
      ? differs('integrity', 'breaking', 'the length', then, now, `The video may be cut, or a slate. ${ACCEPT}`)
      : differs('rendition', 'notice', 'the length', then, now),
  );
};

const ranges: Comparison = (before, after) =>
  before.best.ranges && after.best.ranges === false
    ? [
        {
          kind: 'ranges',
          severity: 'breaking',
          message: 'byte ranges are no longer served',
          before: '206 with a range',
          after: '200 with the whole file',
          advice: 'Seeking, resume and parallel download need ranges. Check the server or CDN.',
        },
      ]
    : [];

const title: Comparison = (before, after) => {
  const advice = `Set a title selector if the title is wrong. ${ACCEPT}`;
  // Counters and dates in a title are not changes.
  const words = (text: string): string => text.normalize().replace(/[\d\s\p{P}]+/gu, '');
  // Another source may come first now, so the one that was read then is read again.
  const titles = after.titles ?? [];
  const alike = titles.filter(([source]) => source === before.titleSource);
  const now = [
    after.title,
    after.formerTitle ?? after.title,
    ...(alike.length ? alike : titles).map(([, text]) => text),
  ];
  const isSame = now.map(words).includes(words(before.title)) || hasPlaceholder(before.title);
  return isSame ? [] : differs('title', 'notice', 'the title', `"${before.title}"`, `"${after.title}"`, advice);
};

/** Recon presses a player that keeps it waiting, so a slow start or a wall hides how the player starts. */
const start: Comparison = (before, after) => {
  const [took, takes] = [before.viewing?.startSeconds, after.viewing?.startSeconds];
  if (before.viewing?.wall === 'none' && after.viewing?.wall === 'passed')
    return differs('player', 'notice', 'the way to the player', 'open', 'behind a dialog that must be closed');
  if (took && takes && takes >= Math.max(2 * took, took + SLOWER_SECONDS))
    return differs(
      'startup',
      'notice',
      'the wait for the first frame',
      `${took} s or less`,
      `${takes} s`,
      `Check the page's scripts, its API and its CDN. ${ACCEPT}`,
    );
  // Recon calls play() where a viewer clicks the browser's own controls, and scrolls if an autoplay is slow.
  const [was = 'none', is = 'none'] = [before, after].map(({ playerStart }) =>
    playerStart === 'script' ? 'click' : playerStart === 'scroll' ? 'autoplay' : playerStart,
  );
  // Whether it plays at all is tried, not compared.
  if (was === 'none' || is === 'none') return [];
  return differs('player', 'notice', 'the player', STARTS[was], STARTS[is]).map((change) => ({
    ...change,
    message: `the player ${STARTS[is]}; before, it was one that ${STARTS[was]}`,
  }));
};

function lostLanguages(kind: 'audio' | 'subtitles', was: string[], is: string[]): Change[] {
  const isKept = (tag: string): boolean =>
    is.some((other) => !knownLanguage(tag) || isLanguage(tag, other) || isLanguage(other, tag));
  const lost = distinct(was).filter((tag) => !isKept(tag));
  if (!lost.length) return [];
  const message = `the ${kind === 'audio' ? 'sound' : kind} in ${lost.join(', ')} ${kind === 'audio' ? 'is' : 'are'} gone`;
  const advice = `Check the ${kind} tracks of the page and its manifest. ${ACCEPT}`;
  return [
    {
      kind,
      severity: 'notice',
      message,
      before: distinct(was).join(', '),
      after: distinct(is).join(', ') || 'none',
      advice,
    },
  ];
}

export const hasSound = ({ viewing, best }: SurveySummary): boolean | undefined => viewing?.hasAudio ?? best.hasAudio;

export const SOUND_GONE: Change = {
  kind: 'audio',
  severity: 'breaking',
  message: 'there is no sound',
  before: 'picture and sound',
  after: 'picture alone',
  advice: `Check the site's encoding. ${ACCEPT}`,
};

const audio: Comparison = (before, after) => {
  if (hasSound(before) && hasSound(after) === false) return [SOUND_GONE];
  const [was = [], is = []] = [before, after].map((survey) =>
    usable(survey).flatMap(({ hasVideo, language }) => (!hasVideo && language) || []),
  );
  // Sound that moved into the picture's segments states no language.
  return is.length || distinct(was).length > 1 ? lostLanguages('audio', was, is) : [];
};

const subtitles: Comparison = ({ viewing: was }, { viewing: is }) =>
  was && is ? lostLanguages('subtitles', was.subtitles, is.subtitles) : [];

const codec: Comparison = ({ best: { codec: was } }, { best: { codec: is } }) =>
  was && is
    ? differs('codec', 'notice', 'the codec', was, is, `Check that your viewers' browsers play it. ${ACCEPT}`)
    : [];

/** `edge7.cdn.test` and `edge12.cdn.test` are one host. */
export function hostFamily(url: string): string {
  const { hostname = '', port = '' } = URL.parse(url) ?? {};
  if (isIP(hostname)) return `${hostname}:${port}`;
  const labels = hostname.split('.');
  const edges = labels
    .slice(0, Math.max(1, labels.length - 2))
    .map((label) => label.replace(/[a-z\d]*\d[a-z\d]*/g, (part) => /^([a-z]*)\d+[a-z]?$/.exec(part)?.[1] ?? '*'));
  return `${[...edges, ...labels.slice(edges.length)].join('.')}:${port}`;
}

const host: Comparison = ({ best: was }, { best: is }) =>
  hostFamily(was.url) === hostFamily(is.url)
    ? []
    : differs(
        'host',
        'notice',
        'the media host',
        URL.parse(was.url)?.host || 'inline',
        URL.parse(is.url)?.host || 'inline',
        `Update any allow-list or proxy rule. ${ACCEPT}`,
      );

/** An endpoint, whatever its ids, tokens and edge. */
export function endpointOf({ method, url }: Pick<ApiShape, 'method' | 'url'>): string {
  const parts = (URL.parse(url)?.pathname ?? '').split('/');
  return `${method} ${parts.map((part) => (isDataKey(part) || hasPlaceholder(part) || looksRandom(part) ? '*' : part)).join('/')}`;
}

function fieldsByEndpoint({ apis }: SurveySummary, list: 'fields' | 'leading'): Map<string, string[]> {
  const all = new Map<string, string[]>();
  for (const api of apis)
    all.set(endpointOf(api), distinct([...(all.get(endpointOf(api)) ?? []), ...(api[list] ?? [])]));
  return all;
}

/** Only a field that led to the video counts, then or now. */
function fieldChanges(endpoint: string, was: string[], is: string[], leading: string[]): Change[] {
  const pathOf = (field: string): string => field.slice(0, field.lastIndexOf(': '));
  // A null or an empty array may stand for any shape, so fields under one are not compared.
  const blanks = [...was, ...is].filter((field) => /: (null|empty)$/.test(field)).map(pathOf);
  const isCertain = (field: string): boolean =>
    leading.includes(field) &&
    !hasPlaceholder(field) &&
    !blanks.some((blank) => `${pathOf(field)}.`.startsWith(`${blank}.`));
  const [lost, added] = [without(was, is).filter(isCertain), without(is, was).filter(isCertain)];
  if (!lost.length && !added.length) return [];
  const parts = [
    lost.length && `lost ${lost.slice(0, 5).join(', ')}`,
    added.length && `gained ${added.slice(0, 5).join(', ')}`,
  ].filter(Boolean);
  return [
    {
      kind: 'api',
      severity: 'notice',
      message: `${endpoint} ${parts.join(' and ')}`,
      before: lost.join(', ') || 'no such field',
      after: added.join(', ') || 'no such field',
      advice: `Update any code that reads this response. ${ACCEPT}`,
    },
  ];
}

const api: Comparison = (before, after) => {
  const [was, is] = [fieldsByEndpoint(before, 'fields'), fieldsByEndpoint(after, 'fields')];
  const leadingAt = (endpoint: string): string[] =>
    [before, after].flatMap((survey) => fieldsByEndpoint(survey, 'leading').get(endpoint) ?? []);
  const listed = (endpoints: Map<string, string[]>): string => [...endpoints.keys()].sort().join(', ') || 'no API';
  const moved = differs('api', 'notice', 'the way to the video', listed(was), listed(is));
  return [
    ...moved,
    ...[...was].flatMap(([endpoint, fields]) =>
      fieldChanges(endpoint, fields, is.get(endpoint) ?? fields, leadingAt(endpoint)),
    ),
  ];
};

/** How a site differs from its recording, breaking changes first. */
export function compareSurveys(before: SurveySummary, after: SurveySummary): Change[] {
  const changes = [protocol, renditions, ranges, audio, subtitles, codec, title, start, host, api].flatMap((compare) =>
    compare(before, after),
  );
  return breakingFirst(changes);
}

export const breakingFirst = (changes: Change[]): Change[] =>
  changes.toSorted((a, b) => Number(b.severity === 'breaking') - Number(a.severity === 'breaking'));

/** The number of another of the recorded page's videos, if that is now the best that the page has. */
export function otherVideoIn(before: SurveySummary, best: CandidateSummary): number | undefined {
  const same = before.candidates.filter(({ url }) => url === best.url).map(({ video }) => video);
  return best.kind === 'capture' || same.includes(before.best.video) ? undefined : same[0];
}
