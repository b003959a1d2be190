import type { LaneName } from '../../web/http/types';
import { sampleRanges } from '../plan/ranges';
import type { Resource } from '../plan/types';
import { Versions } from './identity/versions';
import { Part, ReplacedError } from './pieces/part';
import { checkFileSize, checkSpace } from './space';
import { resume, startScheduler } from './start';
import type { TakeoverContext } from './types';

export interface FileTakeover extends TakeoverContext {
  /** Opens the page again, for a fresh URL of the same file. */
  renew?(): Promise<Resource>;
  /** Whether a changed ETag alone restarts the download. Off after a restart: CDN nodes with different ETags would never let it end. */
  trustsValidators?: boolean;
  /** The first `bytes` of the file are on disk, and this download will not change them. */
  onPrefix?(bytes: number): void;
}

/** Fetches one file to its `.part`. Throws ReplacedError if the server's file is not the one it was. */
export async function takeFile(resource: Resource, context: FileTakeover): Promise<{ path: string; lane?: LaneName }> {
  const { work, progress, maxFileBytes, renew } = context;
  checkFileSize(resource.size ?? 0, maxFileBytes);
  const part = new Part(resource.id, work.part);
  const { journal, heldBytes } = resume(context, [part]);
  if (!heldBytes) part.discard();
  const versions = new Versions();
  let bytes = heldBytes;
  const scheduler = startScheduler(context, {
    journal,
    file: part,
    fillsInOrder: Boolean(context.onPrefix),
    renew:
      renew &&
      (async () => {
        const renewed = await renew();
        if (renewed.size !== undefined) part.learnSize(renewed.size);
        resource.request = renewed.request;
        scheduler.updateRequests(new Map([[resource.id, renewed]]));
      }),
    onReply(_part, reply, isSample) {
      versions.note(reply.headers, isSample);
      checkFileSize(part.size ?? 0, maxFileBytes);
      progress.setTotal(part.size);
    },
    onBytes(added) {
      bytes += added;
      checkFileSize(bytes, maxFileBytes);
      progress.advance(added);
      const [first] = part.held.list;
      if (first?.start === 0) context.onPrefix?.(first.end);
    },
  });
  try {
    checkSpace(work.folder, (resource.size ?? 0) - heldBytes);
    progress.begin(resource.size, heldBytes);
    await scheduler.fetch(resource, part);
    // Without ranges, the last response began at byte 0, so it has already been compared with every held byte.
    const doubt = resource.ranged || heldBytes === part.size ? versions.doubt(heldBytes > 0) : 0;
    if (doubt) await scheduler.compare(resource, part, sampleRanges(part.size ?? 0, doubt));
    if (context.trustsValidators && !scheduler.recovery.generation && versions.hasMovedOn) throw new ReplacedError();
    return { path: part.path, lane: scheduler.lane };
  } finally {
    await scheduler.close();
    work.heldBytes = bytes;
  }
}
