import { join } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { DOWNLOAD_RULES } from '../video/download';
import { checkOptions } from '../video/options';
import { Archive } from '../video/playlist/archive';
import type { Batch } from '../video/playlist/batch';
import { runBatch } from '../video/playlist/batch';
import { checkPlaylistChoice } from '../video/playlist/playlist-items';
import type { BatchResult } from '../video/playlist/results';
import type { Taking } from '../video/playlist/take';
import { DEFAULT_JOBS } from '../video/playlist/turns';
import { type ListedUrl, readPipedUrlList, readUrlList } from '../video/playlist/url-list';
import { Tracker } from '../video/tracker/tracker';
import type { Listening } from '../web/http/listen';
import { type BatchFlags, itemsOf, waitOptionsOf } from './flags/batch-flags';
import { EXIT, summaryOf } from './output';
import { Printer } from './printing';
import type { Run } from './run';

const USAGE_HINT = `Usage: reeltake URL...   save each page's main video
       reeltake --demo   try it on the bundled site
       reeltake --help   every command and option`;

/** The mock site is not part of the library, so it is reached by its path alone. */
function startDemo(): Promise<Pick<Listening, 'close'> & { url: string }> {
  return require(join(__dirname, '..', '..', 'mock-site', 'demo')).startDemo();
}

/** What the flags ask to be done with each video, and how it is shown. */
export function takingFor({ flags, output }: Run<BatchFlags>, isBatch: boolean): Taking & Pick<Batch, 'endPlaylist'> {
  const printer = new Printer(flags, output);
  let numbered = 0;
  output.isTerse = printer.isWanted && !flags.verbose;
  return {
    action: flags.listFormats
      ? 'list'
      : flags.flatPlaylist || (flags.simulate ?? printer.impliesSimulation)
        ? 'simulate'
        : 'download',
    endPlaylist: (url, last) => printer.playlist(url, last),
    nextNumber: () => ++numbered,
    archive: flags.downloadArchive ? new Archive(flags.downloadArchive) : undefined,
    follow(title) {
      const tracker = new Tracker();
      return { tracker, stop: output.follow(tracker, () => (isBatch ? title : undefined)) };
    },
    announce: printer.isWanted ? (chosen, saved) => printer.video(chosen, saved) : undefined,
    notice: output.say,
    report(result) {
      if ('flat' in result) printer.item(result);
      output.result(result, isBatch);
    },
  };
}

async function takeAll(urls: ListedUrl[], run: Run<BatchFlags>): Promise<number> {
  const { flags, options, output } = run;
  const results: BatchResult[] = [];
  const items = itemsOf(flags);
  if (flags.playlistItems !== undefined || items)
    checkPlaylistChoice(flags.playlistItems ?? ':', items && flags.video !== 'all' ? flags.video : undefined);
  const isBatch = urls.length > 1 || items !== undefined;
  const taking = takingFor(run, isBatch);
  const isFinished = await runBatch(urls, checkOptions({ ...options, ...waitOptionsOf(flags) }, DOWNLOAD_RULES), {
    ...taking,
    allVideos: flags.video === 'all',
    playlist: items === undefined ? undefined : { items, isFlat: flags.flatPlaylist },
    isOneVideo: flags.playlist === false,
    pagesAtOnce: flags.jobs ?? DEFAULT_JOBS,
    report(result) {
      results.push(result);
      taking.report(result);
    },
  });
  if ((isBatch || results.length > 1) && !flags.flatPlaylist) output.say(summaryOf(results));
  if (!isFinished) throw options.signal.reason;
  if (results.every(({ ok }) => ok)) return EXIT.done;
  return results.every((result) => !result.ok && result.error.code === 'bad-input') ? EXIT.usage : EXIT.failed;
}

export async function downloadCommand(typed: string[], run: Run<BatchFlags>): Promise<number> {
  const { batchFile, demo } = run.flags;
  if (batchFile === '-' && process.stdin.isTTY)
    run.output.say('Reading addresses from stdin. End with Ctrl-D (Ctrl-Z on Windows).');
  const listed =
    batchFile === '-' ? await readPipedUrlList(run.options.signal) : batchFile ? readUrlList(batchFile) : [];
  const urls = [...listed, ...typed.map((url) => ({ url }))];
  if (demo) {
    const site = await startDemo();
    run.output.say(`The demo site is at ${site.url}`);
    return takeAll([{ url: site.url }, ...urls], run).finally(site.close);
  }
  if (urls.length) return takeAll(urls, run);
  if (batchFile)
    throw new ReeltakeError('bad-input', `The URL list ${batchFile} holds no address. Put one on each line.`);
  process.stderr.write(`${USAGE_HINT}\n`);
  return EXIT.usage;
}
