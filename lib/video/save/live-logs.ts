import { readdirSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { ignore, ReeltakeError } from '../../base/errors';
import type { OutputOptions } from '../options';
import type { VideoSession } from '../session';
import { digestOf } from '../takeover/identity/fingerprint';
import type { LogHeader } from '../takeover/live/log';
import { LIVE_LOG_VERSION, LiveLog } from '../takeover/live/log';
import { partKey } from './edit-options';
import type { SaveJob } from './job';
import { outputFolder } from './names/name';
import { savedPath } from './names/paths';
import { salvage } from './salvage';

export type LogSpec = Pick<LogHeader, 'kind' | 'details'>;

const bytesIn = ({ folder }: LiveLog): number =>
  readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

/** The logs of one save, and those that earlier runs left in its folder. None is deleted before a file holds its media. */
export class LiveLogs {
  private readonly session: VideoSession;
  private readonly folder: string;
  private readonly notice: (message: string) => void;
  /** Each with the job that wrote it. */
  private readonly held = new Map<LiveLog, SaveJob | undefined>();
  private readonly salvaging: Promise<string | undefined>[] = [];

  constructor(session: VideoSession, { outputDir = '.', template }: OutputOptions, notice: (message: string) => void) {
    this.session = session;
    this.folder = outputFolder(outputDir, template);
    this.notice = notice;
  }

  /** Takes up an interrupted run's log where `goesOn` allows. Any other of the same stream becomes a file meanwhile. */
  async open(job: SaveJob, spec: LogSpec, goesOn?: (earlier: LiveLog) => Promise<boolean>): Promise<LiveLog> {
    const { survey, video, candidate, choice } = job;
    await this.session.gate;
    const stream = digestOf([survey.url, video.number, candidate.id, partKey(choice)].join(' '));
    let own: LiveLog | undefined;
    for await (const earlier of LiveLog.leftIn(this.folder, stream)) {
      const { kind, reeltakeLiveLog } = earlier.header;
      const mayGoOn = !own && kind === spec.kind && reeltakeLiveLog === LIVE_LOG_VERSION;
      if (mayGoOn && (await goesOn?.(earlier).catch(ignore('reading an interrupted recording')))) own = earlier;
      else if (earlier.isLive) this.salvaging.push(this.salvage(earlier));
      else this.held.set(earlier, undefined);
    }
    const path = savedPath(job, { extension: 'mp4' });
    const places = { file: relative(this.folder, path), work: relative(this.folder, job.work.path) };
    const header = { ...spec, stream, title: video.title, ...places };
    own ??= await LiveLog.start(join(this.folder, basename(path)), header);
    this.held.set(own, job);
    return own;
  }

  /** `saved` is the job whose file has got its name. Makes files of all else, and returns what to tell the user. */
  async settle(saved?: SaveJob): Promise<string[]> {
    const open = [...this.held].filter(([log]) => log.isOpen);
    // Of several tries at one video with a fixed length, the one that got furthest is kept.
    const [furthest] = open.flatMap(([log]) => (log.isLive ? [] : log)).sort((a, b) => bytesIn(b) - bytesIn(a));
    for (const [log, job] of open) {
      if (log.isLive ? saved && job === saved : saved || log !== furthest) log.remove();
      else log.close();
    }
    const told = await Promise.all(this.salvaging.splice(0));
    // Ctrl-C on a plain download must not start long work.
    if (this.held.size || !this.session.signal.aborted)
      for await (const log of LiveLog.leftIn(this.folder)) told.push(await this.salvage(log));
    this.held.clear();
    return [...new Set(told)].filter((message) => message !== undefined);
  }

  /** Settles after a failure, and adds to that failure's message where the rest is. */
  async settleAfter(error: unknown): Promise<unknown> {
    const told = (await this.settle().catch(ignore('saving an interrupted recording'))) ?? [];
    if (error instanceof ReeltakeError && !this.session.signal.aborted)
      error.message = [error.message, ...told].join(' ');
    else for (const message of told) this.notice(message);
    return error;
  }

  private salvage(log: LiveLog): Promise<string | undefined> {
    this.session.log('takeover', `making a file of ${log.folder}`);
    return salvage(log, this.session);
  }
}
