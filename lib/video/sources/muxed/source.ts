import { existsSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { blocksOf, subSource, withFile } from '../../../base/bytes/byte-source';
import type { Container } from '../../../base/bytes/sniff';
import { throwIfBug, toReeltakeError } from '../../../base/errors';
import { MIB } from '../../../base/limits';
import type { Mark } from '../../../media/muxed/marks';
import { isMuxed, type MuxedContainer, scannerFor } from '../../../media/muxed/muxed';
import { CannotRemuxError, NoFramesError } from '../../../media/remux/packets';
import { remuxMuxed } from '../../../media/remux/remux-muxed';
import { DamagedFileError, verifyFile } from '../../../media/verify';
import type { Draft, SaveJob } from '../../save/job';
import { withSuffix } from '../../save/names/name';
import { publish } from '../../save/names/publish';
import { fileFingerprint } from '../../takeover/identity/same-file';
import { takeEndless } from '../../takeover/live/endless';
import type { SpoolLimits } from '../../takeover/live/spool';
import { checkSpace, freeBytes } from '../../takeover/space';
import { fetchFile, fileRecogniser, wholeFileRequests } from '../file/fetch';
import { proveFile } from '../prove';
import { announceLive } from '../remux-job';
import { sampleFile } from '../sample';
import type { Salvager, Source } from '../source';

const LIVE_SAMPLE: SpoolLimits = { seconds: 2, bytes: MIB };

const STREAM_FILE = 'stream';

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
  // A file resumes once there is room, but a live recording is wanted now.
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
    if (!job.candidate.live || toReeltakeError(error).code !== 'disk') throw error;
    return keepAsItIs('The disk has no room to remux it.');
  }
}

async function recordEndless(job: SaveJob, limits: SpoolLimits): Promise<Draft> {
  const { candidate, session, takeover } = job;
  const live = session.plugin.beginLive?.();
  job.work.holds = 'scratch';
  const path = (await job.openLog({ kind: 'muxed', details: containerOf(job) })).pathOf(STREAM_FILE);
  announceLive(job);
  const { lane, isFile } = await takeEndless(candidate.request, path, {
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

/** A kill may have cut the last frame, so the file ends before that one. */
export const salvageMuxed: Salvager = async (log, { path, scratch }) => {
  const [stored, container] = [
    log.pathOf(STREAM_FILE),
    isMuxed(log.header.details as Container) ? (log.header.details as MuxedContainer) : 'ts',
  ];
  if (!existsSync(stored)) throw new NoFramesError();
  const scanner = scannerFor(container);
  const lastStarts: Partial<Record<Mark['kind'], number>> = {};
  let frames = 0;
  await withFile(stored, async (source) => {
    for await (const block of blocksOf(source, MIB))
      for (const { kind, offset } of scanner.push(block)) [lastStarts[kind], frames] = [offset, frames + 1];
  });
  if (frames < 2) throw new NoFramesError();
  const end = lastStarts.video ?? lastStarts.audio ?? 0;
  const remuxed = await withFile(stored, (source) => {
    const file = { request: { url: stored }, source: subSource(source, 0, end), container };
    return remuxMuxed(file, scratch, { title: log.header.title }, new AbortController().signal);
  }).catch(throwIfBug);
  if (remuxed)
    return { files: [await publish(scratch, withSuffix(path, `.${remuxed.extension}`))], warnings: remuxed.warnings };
  // Giving the stream a name needs no room.
  truncateSync(stored, end);
  return { files: [await publish(stored, withSuffix(path, `.${container}`))], warnings: [] };
};
