import { statSync } from 'node:fs';
import { fromCaller, ReeltakeError, toReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import type { MatchOptions } from '../har/match/matching';
import type { Miss } from '../har/replay/miss';
import { isDistinctive } from '../har/secrets/finding/names';
import { describeSecrets } from '../har/secrets/report';
import { DOWNLOAD_RULES, type DownloadOptions, runDownload } from '../video/download';
import { checkOptions, ofType, oneOf } from '../video/options';
import {
  PLAYLIST_RULES,
  type PlaylistOptions,
  type PlaylistResult,
  runPlaylist,
} from '../video/playlist/download-playlist';
import { withRecipe } from '../video/recipes/run';
import type { SavedVideo } from '../video/save/job';
import type { VideoSession } from '../video/session';
import { settingsOf } from '../video/settings';
import { DownloadRecorder, type RecordOptions } from './download-recorder';
import { DownloadReplay } from './download-replay';
import type { DownloadRecording } from './notes';

/** The options that decide what is fetched, and so must be the same in a replay. */
const KEPT = [
  'format',
  'formatSort',
  'video',
  'audioLanguage',
  'subtitles',
  'durationSeconds',
  'writeThumbnail',
  'extractAudio',
  'downloadSections',
  'removeAds',
  'skipUnavailableFragments',
  'embedSubtitles',
  'embedMetadata',
  'embedThumbnail',
  'mergeOutputFormat',
  'titleSelector',
  'playSelector',
  'urlGlob',
  'waitMs',
  'adWaitMs',
  'blockHosts',
  'serviceWorkers',
] as const;

type Kept = (typeof KEPT)[number];

function keptOf(options: Partial<Record<Kept, unknown>>): Pick<DownloadOptions, Kept> {
  return Object.fromEntries(KEPT.flatMap((name) => (options[name] === undefined ? [] : [[name, options[name]]])));
}

/** The recorded run's options, under the caller's own. */
export function withRecordedOptions<Options extends DownloadOptions>(
  { notes, path }: DownloadRecording,
  options: Options,
): Options {
  // A recipe is code, so a recording holds only its name.
  const recipe = notes?.run?.options.recipe;
  if (typeof recipe === 'string' && !options.recipes?.length)
    throw new ReeltakeError(
      'bad-input',
      `${path} was recorded with the recipe "${printable(recipe)}". Name its file with --recipe.`,
    );
  return {
    ...options,
    ...checkOptions(keptOf(notes?.run?.options ?? {}), DOWNLOAD_RULES),
    ...keptOf(options),
    // A URL that worked only once is in the recording for good, so a replay would not turn to the player by itself.
    lane: options.lane ?? (notes?.run?.options.lane === 'player' ? 'player' : undefined),
  };
}

export function startOf({ url, path }: DownloadRecording): string {
  if (url) return url;
  throw new ReeltakeError('bad-recording', `The recording ${path} holds no request. Record again.`);
}

/** What a user adds to get in is a secret, whatever its name. */
export function givenSecrets({ password = '', headers = {} }: DownloadOptions): string[] {
  const values = Object.entries(headers).filter(
    ([name]) => !/^(referer|origin|user-agent|cookie|accept.*|authorization)$/i.test(name),
  );
  return [password, ...values.map(([, value]) => value)].filter(isDistinctive);
}

const match = oneOf('strict', 'lenient');
const RECORD_RULES = { ...DOWNLOAD_RULES, match, media: oneOf('full', 'sample'), secrets: ofType('object') };
const REPLAY_RULES = {
  ...DOWNLOAD_RULES,
  url: ofType('string'),
  onMiss: ofType('function'),
  ignore: ofType('object'),
  require: ofType('object'),
  hosts: ofType('object'),
  match,
};

/** A recording holds every item that was asked for, so none is skipped for an archive. */
export type RecordedPlaylistOptions = Omit<PlaylistOptions, 'archive' | 'jobs'>;
const ITEM_RULES = { playlistItems: PLAYLIST_RULES.playlistItems, onResult: PLAYLIST_RULES.onResult };

/** Writes the recording of a run that started at `url`, while its session is still open. */
type Keep = (session: VideoSession, url: string, videos: SavedVideo[], playlistItems?: string) => Promise<void>;

async function withRecorder<Options extends DownloadOptions & RecordOptions, Result>(
  harPath: string,
  options: Options,
  run: (options: Options, recorder: DownloadRecorder, keep: Keep) => Promise<Result>,
): Promise<Result> {
  let recorder: DownloadRecorder | undefined;
  try {
    if (statSync(harPath, { throwIfNoEntry: false })?.isDirectory())
      throw new ReeltakeError('bad-input', `${harPath} is a folder. Name a file, such as site.har.`);
    const secrets = [...(options.secrets ?? []), ...givenSecrets(options)];
    const media = options.media ?? (options.sample ? 'sample' : 'full');
    const own = new DownloadRecorder(harPath, { media, secrets, match: options.match, clock: options.clock });
    recorder = own;
    // A recording needs every byte from the server, even of a video that is already saved.
    return await run(
      { ...options, sample: own.isSample, refetch: true },
      own,
      async (session, url, videos, playlistItems) => {
        // A live recording may have been stopped by its signal.
        const signal = videos.some(({ live }) => live) ? new AbortController().signal : undefined;
        await own.complete(session.reader('takeover', settingsOf(options).transfer, signal));
        const lane = videos.every((video) => video.lane === 'player') ? 'player' : undefined;
        const report = await own.save({
          url,
          options: { ...keptOf(options), lane, playlistItems, recipe: withRecipe(options, url).recipe?.name },
        });
        const notice = describeSecrets(report);
        if (notice && options.onNotice) fromCaller(options.onNotice)(notice);
      },
    );
  } catch (error) {
    options.signal?.throwIfAborted();
    throw toReeltakeError(error);
  } finally {
    recorder?.recorder.close();
  }
}

/** Downloads, and records the whole pipeline. The recording is written only if the download succeeds. */
export async function record(
  url: string,
  harPath: string,
  options: DownloadOptions & RecordOptions = {},
): Promise<SavedVideo> {
  return withRecorder(harPath, checkOptions(options, RECORD_RULES), (own, recorder, keep) =>
    runDownload(url, own, recorder, (session, video) => keep(session, video.url, [video])),
  );
}

/** As `downloadPlaylist`. The recording is written only if every item is saved. */
export async function recordPlaylist(
  url: string,
  harPath: string,
  options: DownloadOptions & RecordOptions & RecordedPlaylistOptions = {},
): Promise<PlaylistResult[]> {
  return withRecorder(harPath, checkOptions(options, { ...RECORD_RULES, ...ITEM_RULES }), (own, recorder, keep) =>
    runPlaylist(url, own, recorder, async (session, listUrl, results) => {
      const videos = results.filter((result) => 'file' in result);
      if (videos.length === results.length) await keep(session, listUrl, videos, own.playlistItems ?? ':');
    }),
  );
}

export interface ReplayRunOptions extends DownloadOptions, MatchOptions {
  /** The page to start at. Default: the recorded one. */
  url?: string;
  /** Called for each request that the recording lacks. */
  onMiss?(miss: Miss): void;
}

/** The `-I` with which a playlist was recorded. Undefined for the recording of one video. */
export function recordedItems({ notes }: DownloadRecording): string | undefined {
  const items = notes?.run?.options?.playlistItems;
  return typeof items === 'string' ? items : undefined;
}

/** Lends `run` a replay, the page to start at, and the recorded run's options under the caller's own. */
export async function withReplay<Options extends ReplayRunOptions, Result>(
  harPath: string,
  options: Options,
  run: (url: string, options: Options, playback: DownloadReplay) => Promise<Result>,
): Promise<Result> {
  const playback = await DownloadReplay.start(harPath, checkOptions(options, { ...REPLAY_RULES, ...ITEM_RULES }));
  if (options.onMiss) playback.replay.on('miss', fromCaller(options.onMiss));
  try {
    // A replay is run to exercise the download, so a saved file is not reused.
    const own = {
      ...withRecordedOptions(playback.recording, options),
      sample: playback.isSample || options.sample,
      refetch: true,
    };
    return await run(options.url ?? startOf(playback.recording), own, playback);
  } catch (error) {
    // An altered body explains whatever else went wrong.
    if (!options.signal?.aborted) await playback.gate;
    throw error;
  } finally {
    await playback.replay.close();
  }
}

/** Runs the whole pipeline from a recording, with no network. */
export async function replay(harPath: string, options: ReplayRunOptions = {}): Promise<SavedVideo> {
  return withReplay(harPath, checkOptions(options, REPLAY_RULES), (url, own, playback) => {
    if (recordedItems(playback.recording) !== undefined && options.url === undefined)
      throw new ReeltakeError(
        'bad-input',
        `${harPath} holds a playlist. Use replayPlaylist, or pass the url of one item.`,
      );
    return runDownload(url, own, playback);
  });
}

/** As `downloadPlaylist`, from a recording. Default: the items that were recorded. */
export async function replayPlaylist(
  harPath: string,
  options: ReplayRunOptions & RecordedPlaylistOptions = {},
): Promise<PlaylistResult[]> {
  return withReplay(harPath, options, (url, own, playback) =>
    runPlaylist(url, { ...own, playlistItems: own.playlistItems ?? recordedItems(playback.recording) }, playback),
  );
}
