import { findSaved } from '../assemble/publish';
import { verifyFile } from '../assemble/verify';
import { throwIfBug } from '../errors';
import { planFile } from '../plan/ranges';
import type { Candidate } from '../survey/types';
import { takeFile } from '../takeover/file';
import { matchesServer } from '../takeover/same-file';
import { removeWorkFiles, workFiles } from '../takeover/workspace';
import type { Outcome, SaveJob } from './job';

export function extensionOf({ container = 'mp4', hasVideo, url }: Candidate): string {
  const stated = /^[^?#]*\.(mov|mkv)([?#]|$)/i.exec(url)?.[1]?.toLowerCase();
  if (container === 'mp4') return stated === 'mov' ? stated : hasVideo ? 'mp4' : 'm4a';
  if (container === 'webm') return stated === 'mkv' ? stated : 'webm';
  return container === 'adts' ? 'aac' : container;
}

async function alreadySaved({ candidate, pathFor, reader }: SaveJob): Promise<Outcome | undefined> {
  const file = await findSaved(pathFor(extensionOf(candidate)), (path) =>
    matchesServer(path, planFile(candidate), reader),
  );
  const facts = file && (await verifyFile(file).catch(throwIfBug));
  return facts ? { file, facts, existed: true } : undefined;
}

async function fetchFile(job: SaveJob): Promise<Outcome> {
  const { candidate, firstCandidate, takeover } = job;
  const { events } = job.session;
  const onPrefix = (bytes: number): unknown => events.emit('fileProgress', workFiles(takeover.workPath).part, bytes);
  const resource = planFile(candidate);
  const { path, lane } = await takeFile(resource, {
    ...takeover,
    content: `file ${candidate.size} ${candidate.width}x${candidate.height}`,
    renew: async () => planFile(await job.renew()),
    trustsValidators: candidate === firstCandidate,
    onPrefix: events.listenerCount('fileProgress') ? onPrefix : undefined,
  });
  const expected = { size: candidate.size, video: Boolean(candidate.height), audio: candidate.hasAudio };
  const facts = await verifyFile(path, expected).catch((error) => {
    throwIfBug(error);
    // Resuming would only arrive at the same damaged bytes.
    removeWorkFiles(takeover.workPath);
    throw error;
  });
  await events.emitAndWait('file', [firstCandidate.request, resource.request], path);
  return { file: path, name: job.pathFor(extensionOf({ ...candidate, ...facts }), facts), facts, lane };
}

export async function saveFile(job: SaveJob): Promise<Outcome> {
  const saved = !job.output.refetch && (await alreadySaved(job));
  if (saved) return saved;
  const { part } = workFiles(job.takeover.workPath);
  return fetchFile(job).finally(() => job.session.events.emitAndWait('fileClosed', part));
}
