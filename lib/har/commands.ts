import { statSync } from 'node:fs';
import { fromCaller, ReeltakeError, toReeltakeError } from '../errors';
import { DOWNLOAD_RULES, type DownloadOptions, runDownload } from '../pipeline/download';
import type { SavedVideo } from '../pipeline/job';
import { checkOptions, ofType, oneOf } from '../pipeline/options';
import { settingsOf } from '../pipeline/settings';
import { isDistinctive } from '../secrets/names';
import { describeSecrets } from '../secrets/report';
import type { Miss } from './miss';
import type { Recording } from './read';
import { Recorder, type RecordOptions } from './recorder';
import { Replay } from './replay';
import type { MatchOptions } from './request-key';

/** The options that decide what is fetched, and so must be the same in a replay. */
const KEPT = [
  'format',
  'video',
  'audioLanguage',
  'subtitles',
  'durationSeconds',
  'writeThumbnail',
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
export function withRecordedOptions<Options extends DownloadOptions>({ notes }: Recording, options: Options): Options {
  return {
    ...options,
    ...checkOptions(keptOf(notes?.run?.options ?? {}), DOWNLOAD_RULES),
    ...keptOf(options),
    // A URL that worked only once is in the recording for good, so a replay would not turn to the player by itself.
    lane: options.lane ?? (notes?.run?.options.lane === 'player' ? 'player' : undefined),
  };
}

export function startOf({ url, path }: Recording): string {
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

/** Downloads, and records the whole pipeline. The recording is written only if the download succeeds. */
export async function record(
  url: string,
  harPath: string,
  options: DownloadOptions & RecordOptions = {},
): Promise<SavedVideo> {
  checkOptions(options, { ...DOWNLOAD_RULES, media: oneOf('full', 'sample'), secrets: ofType('object') });
  let recorder: Recorder | undefined;
  try {
    if (statSync(harPath, { throwIfNoEntry: false })?.isDirectory())
      throw new ReeltakeError('bad-input', `${harPath} is a folder. Name a file, such as site.har.`);
    const secrets = [...(options.secrets ?? []), ...givenSecrets(options)];
    const media = options.media ?? (options.sample ? 'sample' : 'full');
    const own = new Recorder(harPath, { media, secrets });
    recorder = own;
    // A recording needs every byte from the server, even of a video that is already saved.
    const run = { ...options, sample: own.isSample, refetch: true };
    return await runDownload(url, run, own, async (session, video) => {
      // A live recording may have been stopped by its signal.
      const signal = video.live ? new AbortController().signal : undefined;
      await own.complete(session.reader('takeover', settingsOf(options).transfer, signal));
      const report = await own.save({
        url: video.url,
        options: { ...keptOf(options), ...(video.lane === 'player' && { lane: video.lane }) },
      });
      const notice = describeSecrets(report);
      if (notice && options.onNotice) fromCaller(options.onNotice)(notice);
    });
  } catch (error) {
    options.signal?.throwIfAborted();
    throw toReeltakeError(error);
  } finally {
    recorder?.close();
  }
}

export interface ReplayRunOptions extends DownloadOptions, MatchOptions {
  /** The page to start at. Default: the recorded one. */
  url?: string;
  onMiss?(miss: Miss): void;
}

/** Runs the whole pipeline from a recording, with no network. */
export async function replay(harPath: string, options: ReplayRunOptions = {}): Promise<SavedVideo> {
  const list = ofType('object');
  checkOptions(options, {
    ...DOWNLOAD_RULES,
    url: ofType('string'),
    onMiss: ofType('function'),
    ignore: list,
    require: list,
    hosts: list,
  });
  const playback = await Replay.start(harPath, options);
  if (options.onMiss) playback.on('miss', fromCaller(options.onMiss));
  try {
    // A replay is run to exercise the download, so a saved file is not reused.
    const run = {
      ...withRecordedOptions(playback.recording, options),
      sample: playback.isSample || options.sample,
      refetch: true,
    };
    return await runDownload(options.url ?? startOf(playback.recording), run, playback);
  } catch (error) {
    // An altered body explains whatever else went wrong.
    if (!options.signal?.aborted) await playback.verified;
    throw error;
  } finally {
    await playback.close();
  }
}
