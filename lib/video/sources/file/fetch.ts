import { throwIfBug } from '../../../base/errors';
import type { MediaFacts } from '../../../media/facts';
import { verifyFile } from '../../../media/verify';
import type { LaneName } from '../../../web/http/types';
import { planFile } from '../../plan/ranges';
import { containersFor, embedsAnything, findStamped, partKey, stampSuffix } from '../../save/edit-options';
import type { Outcome, SaveJob } from '../../save/job';
import { findSaved } from '../../save/names/publish';
import type { Candidate } from '../../survey/types';
import { takeFile } from '../../takeover/file';
import { isFingerprintOf, matchesServer } from '../../takeover/identity/same-file';
import { removeWorkFiles, workFiles } from '../../takeover/workspace';

export function extensionOf({ container = 'mp4', hasVideo, url }: Candidate): string {
  const stated = /^[^?#]*\.(mov|mkv)([?#]|$)/i.exec(url)?.[1]?.toLowerCase();
  if (container === 'mp4') return stated === 'mov' ? stated : hasVideo ? 'mp4' : 'm4a';
  if (container === 'webm') return stated === 'mkv' ? stated : 'webm';
  return container === 'adts' ? 'aac' : container;
}

/** The file that an earlier run made from the server's. */
export async function remuxAlreadySaved(job: SaveJob): Promise<Outcome | undefined> {
  const file = await findStamped(job, (stamp) => isFingerprintOf(stamp, planFile(job.candidate), job.reader));
  const facts = file && (await verifyFile(file).catch(throwIfBug));
  const part = partKey(job.choice) ? { wholeSeconds: job.candidate.durationSeconds, removed: [] } : undefined;
  return facts ? { file, facts, part, existed: true } : undefined;
}

/** The server's own bytes, where the options ask for no others. */
export async function fileAlreadySaved(job: SaveJob): Promise<Outcome | undefined> {
  const { candidate, choice, pathFor, reader } = job;
  const isOtherContainer = containersFor(job)?.every((one) => one !== extensionOf(candidate));
  const isPart = choice.downloadSections || (choice.extractAudio && candidate.hasVideo);
  if (job.output.refetch || isPart || isOtherContainer || embedsAnything(job)) return undefined;
  const file = await findSaved(pathFor(extensionOf(candidate)), (path) =>
    matchesServer(path, planFile(candidate), reader),
  );
  const facts = file && (await verifyFile(file).catch(throwIfBug));
  return facts ? { file, facts, existed: true } : undefined;
}

interface FetchedFile {
  path: string;
  facts: MediaFacts;
  lane?: LaneName;
}

async function fetchFile(job: SaveJob): Promise<FetchedFile> {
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
  return { path, facts, lane };
}

/** Fetches and verifies the candidate's file, and lends it to `finish` under its work name. */
export function withFetchedFile(job: SaveJob, finish: (file: FetchedFile) => Promise<Outcome>): Promise<Outcome> {
  const { part } = workFiles(job.takeover.workPath);
  return fetchFile(job)
    .then(finish)
    .finally(() => job.session.events.emitAndWait('fileClosed', part));
}

export async function saveFile(job: SaveJob): Promise<Outcome> {
  const saved = (await fileAlreadySaved(job)) ?? (stampSuffix(job) && (await remuxAlreadySaved(job)));
  if (saved) return saved;
  return withFetchedFile(job, async ({ path, facts, lane }) => {
    const extension = extensionOf({ ...job.candidate, ...facts });
    return { file: path, name: job.pathFor(extension, facts), extension, facts, lane };
  });
}
