import { mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withFile } from '../../../base/bytes/byte-source';
import { MIB } from '../../../base/limits';
import { isMuxed, type MuxedContainer } from '../../../media/muxed/muxed';
import { CannotRemuxError } from '../../../media/remux/packets';
import { remuxMuxed } from '../../../media/remux/remux-muxed';
import { DamagedFileError, verifyFile } from '../../../media/verify';
import type { LiveStream } from '../../../web/session/events';
import type { Outcome, SaveJob } from '../../save/job';
import { fileFingerprint } from '../../takeover/identity/same-file';
import { takeEndless } from '../../takeover/live/endless';
import type { SpoolLimits } from '../../takeover/live/spool';
import { checkSpace, freeBytes } from '../../takeover/space';
import { removeWorkFiles, workFiles } from '../../takeover/workspace';
import { fileAlreadySaved, remuxAlreadySaved, withFetchedFile } from '../file/fetch';
import { sampleFile } from '../sample';

const LIVE_SAMPLE: SpoolLimits = { seconds: 2, bytes: MIB };

const containerOf = ({ candidate: { container } }: SaveJob): MuxedContainer => (isMuxed(container) ? container : 'ts');

/** Remuxes the server's bytes and proposes a name. If they cannot be remuxed, they are the result. */
async function remuxOrKeep(job: SaveJob, path: string, signal: AbortSignal, suffix = ''): Promise<Outcome> {
  const { workPath } = job.takeover;
  const { pieces } = workFiles(workPath);
  const container = containerOf(job);
  const remuxedPath = join(pieces, 'remuxed');
  const keepAsItIs = async (reason: string): Promise<Outcome> => {
    const facts = await verifyFile(path);
    job.warn(`${reason} It is saved as the server sent it, in a .${container} file. Try ffmpeg on it.`);
    return { facts, file: path, name: job.pathFor(suffix + container, facts) };
  };
  const { size } = statSync(path);
  // A file resumes once there is room, but a live recording would be lost.
  if (job.candidate.live && size > freeBytes(dirname(path))) return keepAsItIs('The disk has no room to remux it.');
  checkSpace(dirname(path), size);
  mkdirSync(pieces, { recursive: true });
  try {
    const { extension, facts, warnings } = await withFile(path, async (source) => {
      const tags = { title: job.survey.title, comment: await fileFingerprint(source) };
      return remuxMuxed({ request: job.candidate.request, source, container }, remuxedPath, tags, signal);
    });
    for (const warning of warnings) job.warn(warning);
    return { facts, extension, file: remuxedPath, name: job.pathFor(suffix + extension, facts) };
  } catch (error) {
    if (error instanceof CannotRemuxError) return keepAsItIs(error.message);
    if (!(error instanceof DamagedFileError)) throw error;
    if (job.candidate.live) return keepAsItIs(`The stream ${error.problem}.`);
    // Resuming would only arrive at the same damaged bytes.
    removeWorkFiles(workPath);
    throw error;
  }
}

async function saveEndless(job: SaveJob, limits: SpoolLimits, suffix = ''): Promise<Outcome> {
  const { candidate, session, takeover } = job;
  const stream: LiveStream = {};
  session.events.emit('liveStart', stream);
  takeover.progress.notice('This is a live stream. It is recorded until it ends or is stopped (Ctrl-C).');
  const { path, lane, isFile } = await takeEndless(candidate.request, {
    ...takeover,
    container: containerOf(job),
    limits,
    // A recording holds all of it as one response.
    isSingle: stream.maxSegments?.[0] === 1,
    renew: async () => (await job.renew()).request,
    warn: job.warn,
  }).catch((error) => {
    removeWorkFiles(takeover.workPath);
    throw error;
  });
  session.events.emit('liveEnd', stream, isFile ? [] : [1]);
  await session.events.emitAndWait('resource', candidate.request, path, undefined);
  // Ctrl-C has ended the recording, and must not also end its remuxing.
  const outcome = await remuxOrKeep(job, path, new AbortController().signal, suffix);
  return { ...outcome, lane, live: isFile ? undefined : true };
}

/** Saves an FLV or a transport stream, whole or live, as MP4. */
export async function saveMuxed(job: SaveJob): Promise<Outcome> {
  if (job.candidate.live) return saveEndless(job, { seconds: job.choice.durationSeconds });
  const saved = (await remuxAlreadySaved(job)) ?? (await fileAlreadySaved(job));
  if (saved) return saved;
  return withFetchedFile(job, async ({ path, lane }) => ({
    ...(await remuxOrKeep(job, path, job.session.signal)),
    lane,
  }));
}

export async function sampleMuxed(job: SaveJob): Promise<Outcome> {
  if (!job.candidate.live) return sampleFile(job, saveMuxed);
  return { ...(await saveEndless(job, LIVE_SAMPLE, 'sample.')), sample: true };
}
