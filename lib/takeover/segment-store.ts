import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { drmError, ReeltakeError } from '../errors';
import { NotMediaError } from '../http/failures';
import type { Document, MediaRequest } from '../http/types';
import { LIMITS } from '../limits';
import { type ByteSource, withFile } from '../media/byte-source';
import { webmHeader } from '../media/ebml';
import { mp4Facts } from '../media/mp4';
import { findDamage } from '../media/probe';
import { KEY_BYTES, type PlainSegment, plainSegment } from '../media/segment';
import { isContainer } from '../media/sniff';
import { isTtml } from '../media/text';
import type { Key, Resource } from '../plan/types';
import { displayUrl } from '../text/printable';
import { Part } from './part';

/** A stream's segments on disk, one file each, exactly as the server sent them. Keys stay in memory. */
export class SegmentStore {
  private readonly folder: string;
  private readonly loadKey: (request: MediaRequest) => Promise<Document>;
  private readonly parts = new Map<string, Part>();
  private readonly keys = new Map<string, Promise<Buffer>>();

  constructor(folder: string, loadKey: (request: MediaRequest) => Promise<Document>) {
    this.folder = folder;
    this.loadKey = loadKey;
    mkdirSync(folder, { recursive: true });
  }

  partOf({ id }: Resource): Part {
    const part = this.parts.get(id) ?? new Part(id, join(this.folder, id));
    this.parts.set(id, part);
    return part;
  }

  /** Deletes files that no journal vouched for. */
  sweep(): void {
    for (const name of readdirSync(this.folder)) {
      if (!this.parts.get(name)?.held.bytes) rmSync(join(this.folder, name), { recursive: true, force: true });
    }
  }

  /** Lends out a whole resource, decrypted and undisguised. */
  async plain(resource: Resource, stored: ByteSource): Promise<PlainSegment> {
    const { key } = resource;
    return plainSegment(stored, key && { key: await this.keyOf(key), iv: key.iv, method: key.method });
  }

  withPlain<T>(resource: Resource, use: (segment: PlainSegment) => Promise<T>): Promise<T> {
    return withFile(this.partOf(resource).path, async (stored) => use(await this.plain(resource, stored)));
  }

  /** Throws unless the resource is whole media. */
  inspect(resource: Resource, isInit: boolean): Promise<void> {
    const { url } = resource.request;
    return this.withPlain(resource, async ({ source, format }) => {
      if ((isInit || resource.isText) && source.size > LIMITS.documentBytes) {
        throw new ReeltakeError('limit', `${displayUrl(url)} is too large to hold in memory. Try another rendition.`);
      }
      if (resource.isText && format !== 'mp4' && format !== 'fragment') {
        const bytes = await source.read(0, source.size);
        if (bytes[0] === 0x3c && !isTtml(bytes)) throw new NotMediaError(url);
        return;
      }
      if (!isContainer(format) && format !== 'fragment') {
        // The key may have been the bad answer.
        if (resource.key) this.keys.delete(resource.key.request.url);
        throw new NotMediaError(url, resource.key ? 'does not decrypt to media with the key given' : undefined);
      }
      const damage = await findDamage(source, format, isInit);
      if (damage) throw new NotMediaError(url, damage);
      if (format === 'webm' && (await webmHeader(source)).encrypted) throw drmError('WebM encryption');
      const drm = format === 'mp4' && !resource.isText && (await mp4Facts(source))?.drm;
      if (drm) throw drmError(drm);
    });
  }

  private keyOf({ request, method }: Key): Promise<Buffer> {
    const known = this.keys.get(request.url);
    if (known) return known;
    const key = this.loadKey(request).then(({ body }) => {
      if (body.length === KEY_BYTES[method]) return body;
      throw new NotMediaError(
        request.url,
        `is ${body.length} bytes long, and an ${method} key is ${KEY_BYTES[method]}`,
      );
    });
    this.keys.set(request.url, key);
    key.catch(() => this.keys.delete(request.url));
    return key;
  }
}
