import { type Command, Option } from 'commander';
import type { DownloadOptions } from '../../video/download';
import { SIDECAR_TYPES } from '../../video/options';
import type { MediaMode } from '../../video-har/notes';
import { lowerCased } from '../../web/http/headers';
import { BLOCKED_HOSTS } from '../../web/network/blocklist';
import { addPartFlags, type PartFlags, partOptionsOf } from './part-flags';
import {
  type ByType,
  byType,
  byteCount,
  commaList,
  header,
  headerValue,
  hostPair,
  milliseconds,
  path,
  repeated,
  retryCount,
  sortOrder,
  subtitleTarget,
  videoChoice,
  wholeNumber,
} from './values';

/** The flags that several commands share, as commander names them. */
export interface Flags extends PartFlags {
  paths?: ByType;
  output?: ByType;
  format?: string;
  formatSort?: string;
  video?: number | 'all';
  audioLang?: string;
  writeSubs?: boolean;
  subLangs?: string[];
  writeInfoJson?: boolean;
  writeThumbnail?: boolean;
  lane?: DownloadOptions['lane'];
  concurrentFragments?: number;
  limitRate?: number;
  retries?: number;
  socketTimeout?: number;
  outageWait?: number;
  convertSubs?: 'srt' | 'vtt';
  maxFilesize?: number;
  recipe?: string[];
  titleSelector?: string[];
  playSelector?: string;
  urlGlob?: string;
  wait?: number;
  adWait?: number;
  block?: string[] | false;
  cookies?: string;
  cookiesFromBrowser?: string;
  referer?: string;
  userAgent?: string;
  storageState?: string;
  addHeaders?: Record<string, string>;
  username?: string;
  password?: string;
  proxy?: string;
  checkCertificates?: boolean;
  allowPrivateNetwork?: boolean;
  serviceWorkers?: boolean;
  browser?: string;
  headed?: boolean;
  json?: boolean;
  quiet?: boolean;
  newline?: boolean;
  progress?: boolean;
  warnings?: boolean;
  verbose?: boolean;
  showSecrets?: boolean;
  media?: MediaMode;
  match?: 'strict' | 'lenient';
  ignoreParam?: string[];
  requireParam?: string[];
  mapHost?: Record<string, string>;
  url?: string;
}

export function addSavingFlags(command: Command): Command {
  command
    .optionsGroup('Choosing a format:')
    .option(
      '-f, --format <format>',
      'best, worst, bestaudio, an id from -F, or filters such as "bv*[height<=720]+ba/b"',
    )
    .option('-S, --format-sort <fields>', 'what "best" means, such as "res:720,vcodec:h264" or "+size"', sortOrder)
    .option('--video <n|all>', "which of the page's videos, as numbered by -F", videoChoice)
    .option('--audio-lang <lang>', 'the audio language, where a stream has several')
    .optionsGroup('Files to write:')
    .option('-P, --paths <[type:]dir>', 'folder to save in (default: the current one)', byType)
    .option(
      '-o, --output <[type:]template>',
      'file name (default: "%(title)s-%(height)sp.%(ext)s"). A type is subtitle, thumbnail or infojson',
      byType,
    )
    .option('--write-subs', 'write subtitles beside the video')
    .option('--sub-langs <langs>', 'such as "en,de", "en.*" or "all,-fr" (default: all)', commaList)
    .option('--convert-subs <format>', 'write them as srt or vtt (default: vtt)', subtitleTarget)
    .option('--write-info-json', 'write the title, size and formats beside the video')
    .option('--write-thumbnail', 'write the poster beside the video');
  return addPartFlags(command)
    .optionsGroup('Speed and retries:')
    .addOption(
      new Option('--lane <lane>', 'fetch directly, through the browser, or from the player (default: auto)').choices([
        'auto',
        'direct',
        'browser',
        'player',
      ]),
    )
    .option('-N, --concurrent-fragments <n>', 'most connections at once (default: 16)', wholeNumber(1))
    .option('-r, --limit-rate <rate>', 'most bytes a second, such as 4M', byteCount)
    .option('-R, --retries <n>', 'retries for each request, or "infinite" (default: 5)', retryCount)
    .option('--socket-timeout <time>', 'replace a connection that is silent this long (default: 8s)', milliseconds)
    .option('--outage-wait <time>', 'how long to wait for a live stream that is cut off (default: 5m)', milliseconds)
    .option('--max-filesize <size>', 'refuse a larger video', byteCount);
}

export function addHintFlags(command: Command): Command {
  return command
    .optionsGroup('Finding the video:')
    .option(
      '--recipe <file>',
      'code that knows a site, in JavaScript or TypeScript (repeatable)',
      (text, earlier?: string[]) => repeated(path(text), earlier),
    )
    .option('--title-selector <css>', 'where the title is (repeatable)', repeated)
    .option('--play-selector <css>', 'what to click to start the video')
    .option('--url-glob <glob>', "what the video's or manifest's URL must match")
    .option('--wait <time>', 'how long to look for a video (default: 10s)', milliseconds)
    .option('--ad-wait <time>', 'how much longer while an ad plays (default: 45s)', milliseconds)
    .option('--block <hosts>', 'hosts to block, beside known ad and analytics hosts', commaList)
    .option('--no-block', 'block no host');
}

export function addAccessFlags(command: Command): Command {
  return command
    .optionsGroup('Logins and network:')
    .option(
      '--cookies-from-browser <name[:profile]>',
      'use the cookies of your own firefox, chrome, chromium, edge, brave, opera, vivaldi or whale',
    )
    .option('--cookies <file>', 'Netscape cookie file', path)
    .option('--storage-state <file>', 'login state from "reeltake login" or Playwright', path)
    .option('--add-headers <name:value>', 'extra request header (repeatable)', header)
    .option('--referer <url>', 'the Referer header', headerValue)
    .option('--user-agent <text>', 'the User-Agent header', headerValue)
    .option('-u, --username <name>', 'for HTTP basic auth')
    .option('-p, --password <password>', 'for HTTP basic auth')
    .option('--proxy <url>', 'HTTP or SOCKS5 proxy; "" for none (default: HTTPS_PROXY and the like)')
    .option('--no-check-certificates', 'accept any TLS certificate')
    .option('--allow-private-network', 'let a public page name local addresses')
    .optionsGroup('Browser:')
    .option('--browser <path>', 'Chrome, Edge or Chromium to use (or REELTAKE_BROWSER)', path)
    .option('--headed', 'show the browser')
    .option('--no-service-workers', 'block service workers');
}

export function addMatchFlags(command: Command): Command {
  return command
    .optionsGroup('Matching requests:')
    .addOption(matchOption())
    .option('--ignore-param <names>', 'query parameters or body fields that never count', commaList)
    .option('--require-param <names>', 'parameters, fields or headers that must be equal', commaList)
    .option('--map-host <host=recorded>', 'treat one host as another (repeatable)', hostPair);
}

export const matchOption = (): Option =>
  new Option('--match <rules>', 'lenient guesses from names, as version 2 did (default: strict)').choices([
    'strict',
    'lenient',
  ]);

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option('--json', 'one JSON line for each result on stdout')
    .option('-q, --quiet', 'print only errors')
    .option('--no-warnings', 'print no warnings')
    .option('--no-progress', 'print no progress')
    .option('--newline', 'print progress as lines, not as a bar')
    .option('-v, --verbose', 'log every request, and each decision with its reason')
    .option('--show-secrets', 'do not mask tokens and cookies in logged traffic');
}

/** An empty template means that no such file is wanted, as in yt-dlp's `-o thumbnail:`. */
function outputOptionsOf({ paths = {}, output = {}, ...flags }: Flags): DownloadOptions {
  const forSidecars = (values: ByType): ByType | undefined => {
    const entries = SIDECAR_TYPES.filter((type) => values[type]).map((type) => [type, values[type]]);
    return entries.length ? Object.fromEntries(entries) : undefined;
  };
  return {
    outputDir: paths.video,
    template: output.video,
    sidecarDirs: forSidecars(paths),
    sidecarTemplates: forSidecars(output),
    subtitles: output.subtitle === '' ? undefined : (flags.subLangs ?? flags.writeSubs),
    convertSubtitles: flags.convertSubs,
    writeInfoJson: output.infojson === '' ? undefined : flags.writeInfoJson,
    writeThumbnail: output.thumbnail === '' ? undefined : flags.writeThumbnail,
  };
}

function headersOf({ addHeaders, referer, userAgent }: Flags): DownloadOptions['headers'] {
  const headers = {
    ...lowerCased(addHeaders),
    ...(referer && { referer }),
    ...(userAgent && { 'user-agent': userAgent }),
  };
  return Object.keys(headers).length ? headers : undefined;
}

export function optionsOf(flags: Flags): DownloadOptions {
  const { format, formatSort, cookiesFromBrowser, lane, retries, titleSelector, playSelector, urlGlob, block } = flags;
  const { cookies, storageState, username, password, proxy, allowPrivateNetwork, browser, headed } = flags;
  const options: DownloadOptions = {
    format,
    formatSort,
    cookiesFromBrowser,
    lane,
    retries,
    titleSelector,
    playSelector,
    urlGlob,
    cookies,
    storageState,
    username,
    password,
    proxy,
    allowPrivateNetwork,
    browser,
    headed,
    video: flags.video === 'all' ? undefined : flags.video,
    audioLanguage: flags.audioLang,
    ...outputOptionsOf(flags),
    ...partOptionsOf(flags),
    connections: flags.concurrentFragments,
    bytesPerSecond: flags.limitRate,
    stallMs: flags.socketTimeout,
    maxFileBytes: flags.maxFilesize,
    outageWaitMs: flags.outageWait,
    waitMs: flags.wait,
    adWaitMs: flags.adWait,
    blockHosts: Array.isArray(block) ? [...BLOCKED_HOSTS, ...block] : block,
    headers: headersOf(flags),
    ignoreHTTPSErrors: flags.checkCertificates === false,
    serviceWorkers: flags.serviceWorkers === false ? 'block' : undefined,
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
