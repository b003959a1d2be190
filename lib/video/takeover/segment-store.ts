import { appendFileSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { type ByteSource, blocksOf, withFile } from '../../base/bytes/byte-source';
import { isContainer, sniff, TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { drmError, ReeltakeError } from '../../base/errors';
import { LIMITS, MIB } from '../../base/limits';
import { displayUrl } from '../../base/text/printable';
import { webmHeader } from '../../media/matroska/ebml';
import { mp4Facts } from '../../media/mp4/facts';
import { findDamage, headOf } from '../../media/probe';
import { KEY_BYTES, type PlainSegment, plainSegment } from '../../media/segment';
import { isTtml } from '../../media/subtitles/text';
import { checkContinuity } from '../../media/ts/continuity';
import { type Fault, NotMediaError } from '../../web/http/failures';
import type { Document, MediaRequest } from '../../web/http/types';
import type { Key, Resource, Track } from '../plan/types';
import { PacketLosses } from './packet-losses';
import { Part } from './pieces/part';

const REMEMBERED_KEYS = 256;

/** A stream's segments on disk, one file each, exactly as the server sent them. Keys stay in memory. */
export class SegmentStore {
  private readonly folder: string;
  private readonly loadKey: (request: MediaRequest) => Promise<Document>;
  private readonly parts = new Map<string, Part>();
  private readonly keys = new Map<string, Promise<Buffer>>();
  private readonly losses = new PacketLosses();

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

  /** Moves a whole resource out of the store. It is decrypted, as no key may be there when it is read. */
  async moveTo(resource: Resource, path: string): Promise<void> {
    const part = this.partOf(resource);
    part.close();
    if (!resource.key) return renameSync(part.path, path);
    const draft = `${part.path}.plain`;
    await this.withPlain(resource, async ({ source }) => {
      writeFileSync(draft, '');
      for await (const block of blocksOf(source, 4 * MIB)) appendFileSync(draft, block);
    });
    renameSync(draft, path);
  }

  hasLoss(resource: Resource): boolean {
    return this.losses.hasLoss(resource);
  }

  /** Drops a resource's file and all that is known of it. */
  forget(resource: Resource): void {
    this.parts.get(resource.id)?.discard();
    this.parts.delete(resource.id);
    this.losses.forget(resource);
    const [oldest] = this.keys.size > REMEMBERED_KEYS ? this.keys.keys() : [];
    if (oldest) this.keys.delete(oldest);
  }

  /** Deletes files that no journal vouched for. */
  sweep(): void {
    for (const name of readdirSync(this.folder)) {
      if (!this.parts.get(name)?.held.bytes) rmSync(join(this.folder, name), { recursive: true, force: true });
    }
  }

  /** Lends out a whole resource, decrypted and undisguised. */
  async plain(resource: Resource, stored: ByteSource): Promise<PlainSegment> {
    const { key, excerpt } = resource;
    if (excerpt) return { source: stored, format: 'unknown' };
    return plainSegment(stored, key && { key: await this.keyOf(key), iv: key.iv, method: key.method });
  }

  withPlain<T>(resource: Resource, use: (segment: PlainSegment) => Promise<T>): Promise<T> {
    return withFile(this.partOf(resource).path, async (stored) => use(await this.plain(resource, stored)));
  }

  /** Throws unless the resource is whole media. */
  async inspect(resource: Resource, isInit: boolean): Promise<void> {
    try {
      await this.check(resource, isInit);
    } catch (error) {
      if (error instanceof NotMediaError) error.fault = await this.faultOf(resource, error);
      throw error;
    }
  }

  /** What the server's own segments lack, once all have been inspected. */
  warnings(tracks: Track[]): string[] {
    return this.losses.warnings(tracks);
  }

  private faultOf(resource: Resource, { message }: NotMediaError): Promise<Fault> {
    return withFile(this.partOf(resource).path, async (stored) => {
      let checksum = 0;
      for await (const block of blocksOf(stored, MIB)) checksum = crc32(block, checksum);
      // A key that could not be read may come right, as a page in place of the segment may.
      const isOfKey = resource.key && !message.includes(displayUrl(resource.request.url));
      const mayPass = isOfKey || !stored.size || sniff(await headOf(stored)) === 'text';
      return { signature: `${stored.size} ${checksum}`, mayPass };
    });
  }

  private async inspectTs(resource: Resource, source: ByteSource): Promise<void> {
    const { request, byteRange } = resource;
    const continuity = await checkContinuity(source);
    if (continuity.isCut) throw new NotMediaError(request.url, 'ends inside a TS packet');
    // A range that runs whole packets past the end of its file may mean that the file was cut between two.
    const shortfall = byteRange ? byteRange.end - byteRange.start - (this.partOf(resource).size ?? 0) : 0;
    continuity.hasLoss ||= shortfall > 0 && shortfall % TS_PACKET_BYTES === 0;
    this.losses.note(resource, continuity);
  }

  private check(resource: Resource, isInit: boolean): Promise<void> {
    const { url } = resource.request;
    return this.withPlain(resource, async ({ source, format }) => {
      const { excerpt, byteRange } = resource;
      if (excerpt && byteRange && source.size < byteRange.end - byteRange.start)
        throw new NotMediaError(url, 'is shorter than its sample tables');
      if (excerpt) return;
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
      if (format === 'ts') return this.inspectTs(resource, source);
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
