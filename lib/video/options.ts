import { isRegExp } from 'node:util/types';
import { ReeltakeError } from '../base/errors';
import { parseContainers } from '../media/remux/containers';
import type { AccessOptions } from '../web/session/visit';
import { subtitleFilter } from './plan/languages';
import { parseSection } from './plan/section';
import type { Hints, Recipe } from './recon/hints';
import { checkTemplate } from './save/names/template';
import { parseSort } from './survey/format-sort';
import { parseFormat } from './survey/select';

/** How bytes are fetched. */
export interface TransferOptions {
  /** How the bytes are fetched. Default `auto`: from Node, then through the browser, and last from the player. */
  lane?: 'auto' | 'direct' | 'browser' | 'player';
  /** The most connections at once. Default 16. */
  connections?: number;
  /** How often a failed request is tried again. Default 5. */
  retries?: number;
  /** The wait before the first retry, which doubles each time. Default 2000. */
  retryDelayMs?: number;
  /** A connection silent for this long is replaced. Default 8000. */
  stallMs?: number;
  /** The size of each range that is requested. Default: chosen from the file's size. */
  pieceBytes?: number;
  /** The highest rate. Default: no limit. */
  bytesPerSecond?: number;
  /** A larger video fails as `limit`. Default: no limit. */
  maxFileBytes?: number;
  /** How long a live recording waits for its stream to come back. Default 300000, and less for one that seems to be over. */
  outageWaitMs?: number;
}

/** What is saved. */
export interface ChoiceOptions {
  /** Which rendition, as yt-dlp's `-f`. Default `best`. */
  format?: string;
  /** What counts as best, as yt-dlp's `-S`. */
  formatSort?: string;
  /** Which of the page's videos, from 1. */
  video?: number;
  /** The language of the sound, where a stream has several. */
  audioLanguage?: string;
  /** As yt-dlp's `--audio-multistreams`: `format` may add several sounds, and a file that is remuxed keeps all of its own. */
  audioMultistreams?: boolean;
  /** Subtitles beside the file: `true` for all, or languages as in yt-dlp's `--sub-langs`. */
  subtitles?: boolean | string[];
  /** A live recording stops after this much video. */
  durationSeconds?: number;
  /** Take only the start of the video, under a name that says so. */
  sample?: boolean;
  /** The sound alone, as yt-dlp's `-x`. It is copied, not re-encoded. */
  extractAudio?: boolean;
  /** A stretch of time, as yt-dlp's `--download-sections`: `*1:30-2:00`. */
  downloadSections?: string;
  /** Leave out the ad breaks that the manifest marks. */
  removeAds?: boolean;
  /** Accept a hole, with a warning, where the server has lost a segment. */
  skipUnavailableFragments?: boolean;
  /** Subtitles inside the file: `true` for all, or languages as for `subtitles`. */
  embedSubtitles?: boolean | string[];
}

export const SIDECAR_TYPES = ['subtitle', 'thumbnail', 'infojson'] as const;
export type SidecarType = (typeof SIDECAR_TYPES)[number];

/** Where it goes, and what goes beside it. */
export interface OutputOptions {
  /** The folder to save in. Default: the current one, or in a test its output folder. */
  outputDir?: string;
  /** The file's name, as yt-dlp's `-o`. Default `%(title)s-%(height)sp.%(ext)s`. */
  template?: string;
  /** As yt-dlp's `-o TYPE:TEMPLATE`. Default: the video's name. */
  sidecarTemplates?: Partial<Record<SidecarType, string>>;
  /** As yt-dlp's `-P TYPE:PATH`: from `outputDir`, unless absolute. */
  sidecarDirs?: Partial<Record<SidecarType, string>>;
  /** Write the title, size and formats beside the video. */
  writeInfoJson?: boolean;
  /** Write the page's thumbnail beside the video. */
  writeThumbnail?: boolean;
  /** The title and the page's address, as tags. */
  embedMetadata?: boolean;
  /** Chapters from the page or the source file. Default: as `embedMetadata`. */
  embedChapters?: boolean;
  /** The format of subtitles beside the video. Default `vtt`. */
  convertSubtitles?: 'srt' | 'vtt';
  /** The page's thumbnail, as cover art. */
  embedThumbnail?: boolean;
  /** `mp4`, `mkv` or `webm`, or several in order of preference, as in `webm/mkv`. */
  mergeOutputFormat?: string;
  /** Fetch the video even if it is already saved. */
  refetch?: boolean;
  /** For `%(autonumber)s`. */
  position?: number;
  /** For `%(playlist_index)s`, `%(playlist_title)s` and `%(playlist_count)s`. */
  playlist?: { index: number; title: string; count: number };
}

export interface SaveOptions extends TransferOptions, ChoiceOptions, OutputOptions {}

export type Rule = [test: (value: unknown) => boolean, expected: string];

export const oneOf = (...choices: string[]): Rule => [
  (value) => choices.includes(value as string),
  choices.join(' or '),
];
export const ofType = (type: string): Rule => [(value) => typeof value === type, `of type ${type}`];
const atLeast = (least: number): Rule => [
  (value) => typeof value === 'number' && value >= least,
  `a number from ${least} up`,
];
const listOr = (type: string): Rule => [
  (value) => typeof value === type || (Array.isArray(value) && value.every((item) => typeof item === 'string')),
  `a ${type} or a list of strings`,
];
const [TEXT, FLAG] = [ofType('string'), ofType('boolean')];

const BY_SIDECAR: Rule = [
  (value) =>
    typeof value === 'object' &&
    Object.entries(value ?? {}).every(([type, text]) => oneOf(...SIDECAR_TYPES)[0](type) && typeof text === 'string'),
  `an object with strings under ${SIDECAR_TYPES.join(', ')}`,
];

export const TRANSFER_RULES: Record<keyof TransferOptions, Rule> = {
  lane: oneOf('auto', 'direct', 'browser', 'player'),
  connections: atLeast(1),
  retries: atLeast(0),
  retryDelayMs: atLeast(0),
  stallMs: atLeast(1),
  pieceBytes: atLeast(1024),
  bytesPerSecond: atLeast(1),
  maxFileBytes: atLeast(1),
  outageWaitMs: atLeast(0),
};

export const CHOICE_RULES: Record<keyof ChoiceOptions, Rule> = {
  format: TEXT,
  formatSort: TEXT,
  video: atLeast(1),
  audioLanguage: TEXT,
  audioMultistreams: FLAG,
  subtitles: listOr('boolean'),
  durationSeconds: atLeast(0.01),
  sample: FLAG,
  extractAudio: FLAG,
  downloadSections: TEXT,
  removeAds: FLAG,
  skipUnavailableFragments: FLAG,
  embedSubtitles: listOr('boolean'),
};

export const OUTPUT_RULES: Record<keyof OutputOptions, Rule> = {
  outputDir: TEXT,
  template: TEXT,
  sidecarTemplates: BY_SIDECAR,
  sidecarDirs: BY_SIDECAR,
  writeInfoJson: FLAG,
  writeThumbnail: FLAG,
  embedMetadata: FLAG,
  embedChapters: FLAG,
  convertSubtitles: oneOf('srt', 'vtt'),
  embedThumbnail: FLAG,
  mergeOutputFormat: TEXT,
  refetch: FLAG,
  position: ofType('number'),
  playlist: ofType('object'),
};

export const SAVE_RULES: Record<keyof SaveOptions, Rule> = { ...TRANSFER_RULES, ...CHOICE_RULES, ...OUTPUT_RULES };

export const HINT_RULES: Record<keyof Hints, Rule> = {
  titleSelector: listOr('string'),
  playSelector: TEXT,
  urlGlob: TEXT,
  waitMs: atLeast(1),
  adWaitMs: atLeast(0),
  blockHosts: [(value) => value === false || Array.isArray(value), 'a list of hosts, or false'],
  before: ofType('function'),
  recipes: [(value) => Array.isArray(value) && value.every(checkRecipe), 'a list of recipes'],
};

const RECIPE_RULES: Record<keyof Recipe, Rule> = {
  name: TEXT,
  match: [isRegExp, 'a RegExp'],
  hints: ofType('object'),
  prepare: ofType('function'),
  sources: ofType('function'),
  items: ofType('function'),
};

/** Throws what is wrong with it. */
export function checkRecipe(value: unknown): Recipe {
  const recipe = value as Recipe | undefined;
  if (!recipe?.name || !recipe.match)
    throw new ReeltakeError(
      'bad-input',
      "A recipe is an object with a name and a match, as in { name: 'site', match: /example/ }.",
    );
  const { recipes: _, ...hintRules } = HINT_RULES;
  checkOptions(recipe, RECIPE_RULES);
  checkOptions(recipe.hints ?? {}, hintRules);
  return recipe;
}

export const ACCESS_RULES: Record<keyof AccessOptions, Rule> = {
  browser: TEXT,
  headed: FLAG,
  cookies: TEXT,
  cookiesFromBrowser: TEXT,
  storageState: TEXT,
  headers: ofType('object'),
  username: TEXT,
  password: TEXT,
  proxy: TEXT,
  ignoreHTTPSErrors: FLAG,
  allowPrivateNetwork: FLAG,
  serviceWorkers: oneOf('allow', 'block'),
};

function checkEdits({ downloadSections, mergeOutputFormat, embedSubtitles, embedThumbnail }: SaveOptions): void {
  if (downloadSections !== undefined) parseSection(downloadSections);
  if (Array.isArray(embedSubtitles)) subtitleFilter(embedSubtitles);
  if (
    mergeOutputFormat !== undefined &&
    parseContainers(mergeOutputFormat).every((one) => one === 'webm') &&
    embedThumbnail
  )
    throw new ReeltakeError('bad-input', 'WebM cannot hold a thumbnail. Choose mkv, or use --write-thumbnail.');
}

/** Strict, so that a misspelt key fails rather than being ignored. */
export function checkOptions<Options extends object>(options: Options, rules: Record<string, Rule>): Options {
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule)
      throw new ReeltakeError(
        'bad-input',
        `There is no option "${name}". There are: ${Object.keys(rules).join(', ')}.`,
      );
    if (value !== undefined && !rule[0](value))
      throw new ReeltakeError('bad-input', `The option "${name}" must be ${rule[1]}.`);
  }
  const { template, format, subtitles, audioMultistreams } = options as SaveOptions;
  if (template !== undefined) checkTemplate(template);
  if (format !== undefined) parseFormat(format, audioMultistreams);
  const { formatSort, sidecarTemplates } = options as SaveOptions;
  parseSort(formatSort);
  for (const one of Object.values(sidecarTemplates ?? {})) checkTemplate(one);
  if (Array.isArray(subtitles)) subtitleFilter(subtitles);
  checkEdits(options);
  return options;
}
