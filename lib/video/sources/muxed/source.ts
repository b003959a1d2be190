import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { withFile } from '../../../base/bytes/byte-source';
import { MIB } from '../../../base/limits';
import { isMuxed, type MuxedContainer } from '../../../media/muxed/muxed';
import { CannotRemuxError } from '../../../media/remux/packets';
import { remuxMuxed } from '../../../media/remux/remux-muxed';
import { DamagedFileError, verifyFile } from '../../../media/verify';
import type { Draft, SaveJob } from '../../save/job';
import { fileFingerprint } from '../../takeover/identity/same-file';
import { takeEndless } from '../../takeover/live/endless';
import type { SpoolLimits } from '../../takeover/live/spool';
import { checkSpace, freeBytes } from '../../takeover/space';
import { fetchFile, fileRecogniser, wholeFileRequests } from '../file/fetch';
import { proveFile } from '../prove';
import { sampleFile } from '../sample';
import type { Source } from '../source';

const LIVE_SAMPLE: SpoolLimits = { seconds: 2, bytes: MIB };

const containerOf = ({ candidate: { container } }: SaveJob): MuxedContainer => (isMuxed(container) ? container : 'ts');

/** Remuxes the server's bytes. If they cannot be remuxed, they are the result. */
async function remuxOrKeep(job: SaveJob, path: string, signal: AbortSignal): Promise<Draft> {
  const container = containerOf(job);
  const keepAsItIs = async (reason: string): Promise<Draft> => {
    const facts = await verifyFile(path);
    job.warn(`${reason} It is saved as the server sent it, in a .${container} file. Try ffmpeg on it.`);
    return { facts, file: path, extension: container };
  };
  const { size } = statSync(path);
  // A file resumes once there is room, but a live recording would be lost.
  if (job.candidate.live && size > freeBytes(dirname(path))) return keepAsItIs('The disk has no room to remux it.');
  checkSpace(dirname(path), size);
  const remuxedPath = job.work.scratchFile('remuxed');
  try {
    const { extension, facts, warnings } = await withFile(path, async (source) => {
      const tags = { title: job.video.title, comment: await fileFingerprint(source) };
      return remuxMuxed({ request: job.candidate.request, source, container }, remuxedPath, tags, signal);
    });
    for (const warning of warnings) job.warn(warning);
    return { facts, extension, file: remuxedPath };
  } catch (error) {
    if (error instanceof CannotRemuxError) return keepAsItIs(error.message);
    if (error instanceof DamagedFileError && job.candidate.live) return keepAsItIs(`The stream ${error.problem}.`);
    throw error;
  }
}

async function recordEndless(job: SaveJob, limits: SpoolLimits): Promise<Draft> {
  const { candidate, session, takeover } = job;
  const live = session.plugin.beginLive?.();
  takeover.progress.notice('This is a live stream. It is recorded until it ends or is stopped (Ctrl-C).');
  const { path, lane, isFile } = await takeEndless(candidate.request, {
    ...takeover,
    container: containerOf(job),
    limits,
    // A recording holds all of it as one response.
    isSingle: live?.limits?.[0] === 1,
    renew: async () => (await job.renew()).request,
    warn: job.warn,
  });
  live?.end?.(isFile ? [] : [1]);
  await session.plugin.media?.keep(candidate.request, path);
  // Ctrl-C has ended the recording, and must not also end its remuxing.
  const draft = await remuxOrKeep(job, path, new AbortController().signal);
  return { ...draft, lane, live: isFile ? undefined : true };
}

async function fetchMuxed(job: SaveJob): Promise<Draft> {
  if (job.candidate.live) return recordEndless(job, { seconds: job.choice.durationSeconds });
  const { file, lane } = await fetchFile(job);
  return { ...(await remuxOrKeep(job, file, job.session.signal)), lane };
}

/** An FLV or a transport stream, whole or live, which is saved as MP4. */
export const muxedSource: Source = {
  isAdaptive: false,
  isServersFile: false,
  provesLength: false,
  fetch: fetchMuxed,
  sample: async (job) =>
    job.candidate.live ? { ...(await recordEndless(job, LIVE_SAMPLE)), sample: true } : sampleFile(job, fetchMuxed),
  recogniser: fileRecogniser,
  prove: proveFile,
  addresses: ({ url }) => [url],
  firstRequests: wholeFileRequests,
};
