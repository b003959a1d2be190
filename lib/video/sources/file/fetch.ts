import { throwIfBug } from '../../../base/errors';
import type { MediaFacts } from '../../../media/facts';
import { verifyFile } from '../../../media/verify';
import { withRange } from '../../../web/http/ranges/range';
import type { LaneName, MediaRequest } from '../../../web/http/types';
import { planFile } from '../../plan/ranges';
import { containersFor, embedsAnything, fingerprintIn, partKey } from '../../save/edit-options';
import type { SaveJob } from '../../save/job';
import { extensionOf } from '../../save/names/naming';
import type { Rendition } from '../../survey/types';
import { takeFile } from '../../takeover/file';
import { isFingerprintOf, matchesServer, sampledServer } from '../../takeover/identity/same-file';
import type { Recogniser } from '../source';

interface FetchedFile {
  file: string;
  facts: MediaFacts;
  lane?: LaneName;
}

/** Fetches and verifies the candidate's file, exactly as the server has it. */
export async function fetchFile(job: SaveJob): Promise<FetchedFile> {
  const { candidate, restartOf, session, work } = job;
  const resource = planFile(candidate);
  const copy = session.plugin.media?.follow(work.part);
  try {
    const { path, lane } = await takeFile(resource, {
      ...job.takeover,
      content: `file ${candidate.size} ${candidate.width}x${candidate.height}`,
      renew: async () => planFile(await job.renew()),
      trustsValidators: !restartOf,
      onPrefix: copy?.reach,
    });
    const expected = { size: candidate.size, video: Boolean(candidate.height), audio: candidate.hasAudio };
    const facts = await verifyFile(path, expected);
    await copy?.keep([(restartOf ?? candidate).request, resource.request]);
    return { file: path, facts, lane };
  } finally {
    await copy?.close();
  }
}

export const wholeFileRequests = async ({ request }: Rendition): Promise<MediaRequest[]> => [
  withRange(request, { start: 0, end: Infinity }),
];

/** Knows the server's own bytes, and a file that was made from them. It needs a server with ranges. */
export function fileRecogniser(job: SaveJob): Recogniser {
  const { candidate, choice, reader } = job;
  const server = sampledServer(planFile(candidate), reader);
  const isOtherContainer = containersFor(job)?.every((one) => one !== extensionOf(candidate));
  const isPart = choice.downloadSections || (choice.extractAudio && candidate.hasVideo);
  const wantsOwnBytes = !(isPart || isOtherContainer || embedsAnything(job));
  return async (file) => {
    if (!server) return undefined;
    const isCopy = wantsOwnBytes && (await matchesServer(file, server));
    if (!isCopy && !(await isFingerprintOf(await fingerprintIn(file, job), server))) return undefined;
    const facts = await verifyFile(file).catch(throwIfBug);
    const part = !isCopy && partKey(choice) ? { wholeSeconds: candidate.durationSeconds, removed: [] } : undefined;
    return facts && { facts, part };
  };
}
