import { once } from 'node:events';
import { ReeltakeError } from '../base/errors';
import type { MatchOptions } from '../har/match/matching';
import type { Miss } from '../har/replay/miss';
import type { UserSecret } from '../har/secrets/redactor';
import { type DownloadOptions, runDownload } from '../video/download';
import { type PlaylistResult, runPlaylist } from '../video/playlist/download-playlist';
import type { SavedVideo } from '../video/save/job';
import { Tracker } from '../video/tracker/tracker';
import { type RecordedPlaylistOptions, record, recordedItems, recordPlaylist, withReplay } from '../video-har/commands';
import { DownloadReplay } from '../video-har/download-replay';
import { itemsOf, type PlaylistFlags, waitOptionsOf } from './flags/batch-flags';
import type { Flags } from './flags/flags';
import { EXIT, summaryOf } from './output';
import type { Run } from './run';

export interface RecordFlags extends PlaylistFlags {
  har: string;
  secret?: UserSecret[];
}

const matchOptionsOf = ({ ignoreParam, requireParam, mapHost, match }: Flags): MatchOptions => ({
  match,
  ignore: ignoreParam,
  require: requireParam,
  hosts: mapHost,
});

type Saving = DownloadOptions & RecordedPlaylistOptions;

/** Shows the progress and the results of one video, or with `playlistItems` of each item. Returns the exit code. */
async function tracked(
  { output, flags, options }: Run<PlaylistFlags>,
  playlistItems: string | undefined,
  work: (options: Saving) => Promise<SavedVideo | PlaylistResult[]>,
): Promise<number> {
  if (flags.video === 'all')
    throw new ReeltakeError('bad-input', '--video all is not supported here. Pass a number, or --yes-playlist.');
  const tracker = new Tracker();
  const list = playlistItems !== undefined && {
    playlistItems,
    onResult: (one: PlaylistResult) => output.result(one, true),
  };
  const label = (): string | undefined => tracker.item && `${tracker.item.index} of ${tracker.item.count}`;
  const saved = await work({ ...options, ...waitOptionsOf(flags), ...list, tracker }).finally(
    output.follow(tracker, label),
  );
  if (Array.isArray(saved)) output.say(summaryOf(saved));
  else output.result(saved);
  return [saved].flat().every(({ ok }) => ok) ? EXIT.done : EXIT.failed;
}

export async function recordCommand(url: string, run: Run<RecordFlags>): Promise<number> {
  const { har, media, secret, match } = run.flags;
  const items = itemsOf(run.flags);
  const code = await tracked(run, items, (options) =>
    (items === undefined ? record : recordPlaylist)(url, har, { ...options, media, match, secrets: secret }),
  );
  if (code === EXIT.done) run.output.say(`Recorded ${har}`, 'green');
  else run.output.say(`${har} was not written, as an item failed. Pick the others with -I.`, 'red');
  return code;
}

export async function replayCommand(file: string, run: Run<PlaylistFlags>): Promise<number> {
  const { flags, options, output } = run;
  const missed = new Set<string>();
  const onMiss = ({ url, message }: Miss): unknown => url.endsWith('/favicon.ico') || missed.add(message);
  const code = await withReplay(
    file,
    { ...options, ...matchOptionsOf(flags), url: flags.url, onMiss },
    (url, own, playback) => {
      const recorded = flags.url === undefined ? recordedItems(playback.recording) : undefined;
      const items = itemsOf({ playlist: flags.playlist, playlistItems: flags.playlistItems ?? recorded });
      return tracked({ ...run, options: own }, items, (saving) =>
        (items === undefined ? runDownload : runPlaylist)(url, saving, playback),
      );
    },
  );
  if (missed.size)
    output.say(
      flags.verbose
        ? [...missed].join('\n')
        : `Requests that were neither recorded nor needed: ${missed.size}. See them with --verbose.`,
    );
  return code;
}

export async function serveCommand(file: string, { flags, options, output }: Run<{ port?: number }>): Promise<number> {
  const { replay: served } = await DownloadReplay.start(file, { ...matchOptionsOf(flags), port: flags.port });
  try {
    await served.recording.verified;
    const { server } = served.proxy;
    const { url } = served.recording;
    served.on('miss', ({ message }) => output.say(message));
    output.print({ ok: true, url, proxy: server });
    output.say(
      `Serving ${file} as a proxy at ${server} until Ctrl-C. Its certificate is self-signed.\nTry: curl --insecure --proxy ${server} '${url}'`,
    );
    if (!options.signal.aborted) await once(options.signal, 'abort');
    return EXIT.interrupted;
  } finally {
    await served.close();
  }
}
