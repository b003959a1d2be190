import { rmSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { ReeltakeError, toReeltakeError } from '../../base/errors';
import type { SegmentFeed } from '../../media/remux/feed';
import { NoFramesError } from '../../media/remux/packets';
import type { Remuxed } from '../../media/remux/remux';
import { remux } from '../../media/remux/remux';
import { verifyFile } from '../../media/verify';
import { convertAudio } from '../../web/browser/decoders/audio-converter';
import type { VideoSession } from '../session';
import { SALVAGERS } from '../sources/table';
import { LIVE_LOG_VERSION, type LiveLog } from '../takeover/live/log';
import { Workspace } from '../takeover/workspace';
import { withSuffix } from './names/name';
import { publish } from './names/publish';

/** A log is a file that anyone may have put there, so it names no place outside its own folder. */
function placeOf({ folder }: LiveLog, relativePath: unknown): string {
  const parent = dirname(folder);
  const named = resolve(parent, String(relativePath));
  return named.startsWith(parent + sep) ? named : join(parent, basename(named));
}

/** Makes a playable file of a log, and then deletes the log. Returns what to tell the user. */
export async function salvage(log: LiveLog, session: VideoSession): Promise<string | undefined> {
  const { title, kind, file, work, reeltakeLiveLog } = log.header;
  const [path, scratch] = [withSuffix(placeOf(log, file), log.isLive ? '.mp4' : '.partial.mp4'), log.pathOf('draft')];
  const what = log.isLive ? 'an interrupted recording' : 'a capture that is not whole';
  async function remuxAndName(feed: SegmentFeed): Promise<Remuxed & { file: string }> {
    const remuxed = await remux(feed, scratch, { title: String(title) }, new AbortController().signal, {
      convertAudio: async (...args) => convertAudio(await session.context(), ...args),
    });
    await verifyFile(scratch);
    return { ...remuxed, file: await publish(scratch, withSuffix(path, `.${remuxed.extension}`)) };
  }
  try {
    if (reeltakeLiveLog !== LIVE_LOG_VERSION || !Object.hasOwn(SALVAGERS, kind))
      throw new ReeltakeError('unsupported', 'It is from a newer reeltake. Upgrade, and run again.');
    await Workspace.clearLive(placeOf(log, work));
    const { files, warnings } = await SALVAGERS[kind](log, { path, scratch, remux: remuxAndName });
    log.remove();
    return [`What arrived of ${what} is saved as ${files.join(' and ')}.`, ...warnings].join(' ');
  } catch (error) {
    if (error instanceof NoFramesError) return void log.remove();
    rmSync(scratch, { force: true });
    return `What arrived of ${what} is kept in ${log.folder}, and the next run in that folder tries again to make a file of it. ${toReeltakeError(error).message}`;
  } finally {
    log.close();
  }
}
