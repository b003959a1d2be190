import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, resolve, sep } from 'node:path';
import { LIMITS, MIB } from '../../base/limits';
import { badFile, type FileRole, readUserBytes } from '../../base/text/user-file';
import { bufferContent, type Content, fileContent } from '../../web/http/ranges/serve-file';
import { BODY_NAME, hashBytes, hashFiles, SHARED_BODIES } from './bodies';
import { tooLarge } from './parse';

const LARGEST_ZIP = 1024 * MIB;

/** Where a HAR's text and its `_file` bodies come from: a folder, or a zip as Playwright writes. */
export interface BodySource {
  harBytes: Buffer;
  content(file: string): Content;
  bytes(file: string): Buffer;
  /** Checks each body that was asked for against the hash in its name. */
  verify(): Promise<void>;
}

function algorithmOf(file: string): { algorithm: string; hash: string } | undefined {
  const hash = /^([\da-f]{64}|[\da-f]{40})(\.|$)/.exec(basename(file))?.[1];
  return hash ? { hash, algorithm: hash.length === 64 ? 'sha256' : 'sha1' } : undefined;
}

const missing = (role: FileRole, file: string): Error =>
  badFile(role, `its body ${file} is missing. Restore it, or record again.`);
const altered = (role: FileRole, file: string): Error =>
  badFile(role, `its body ${file} was altered: it no longer has the hash in its name. Restore it, or record again.`);

function folderSource(role: FileRole, harBytes: Buffer): BodySource {
  const root = realpathSync.native(dirname(resolve(role.path)));
  const located = new Map<string, { path: string; size: number }>();
  function locate(file: string): { path: string; size: number } {
    // A suite's shared folder may lie above. A body there is named by its hash, so a recording can name no other file.
    const isShared = (path: string): boolean =>
      basename(dirname(path)) === SHARED_BODIES && BODY_NAME.test(basename(path));
    const outside = (path: string): boolean =>
      !path.startsWith(root.endsWith(sep) ? root : root + sep) && !isShared(path);
    const path = resolve(root, file);
    const stats = outside(path) || file.includes('\0') ? undefined : statSync(path, { throwIfNoEntry: false });
    if (outside(path) || (stats?.isFile() && outside(realpathSync.native(path))))
      throw badFile(role, `its _file ${file} lies outside the recording's folder. Record again.`);
    if (!stats?.isFile()) throw missing(role, file);
    const found = { path, size: stats.size };
    located.set(file, found);
    return found;
  }
  return {
    harBytes,
    content(file) {
      const { path, size } = locate(file);
      return fileContent(path, size);
    },
    bytes: (file) => readFileSync(locate(file).path),
    async verify() {
      const named = [...located].flatMap(([file, found]) => {
        const stated = algorithmOf(file);
        return stated ? { file, ...found, ...stated } : [];
      });
      const hashes = await hashFiles(named);
      const wrong = named.find(({ hash }, index) => hash !== hashes[index]);
      if (wrong) throw altered(role, wrong.file);
    },
  };
}

function zipSource(role: FileRole, zip: Buffer): BodySource {
  const { unzipSync }: typeof import('fflate') = require('fflate');
  let files: Map<string, Uint8Array>;
  let total = 0;
  const fits = ({ originalSize }: { originalSize: number }): boolean => {
    total += originalSize;
    return total <= LARGEST_ZIP;
  };
  try {
    files = new Map(Object.entries(unzipSync(zip, { filter: fits })));
  } catch {
    throw badFile(role, 'it is a damaged zip. Record again.');
  }
  if (total > LARGEST_ZIP)
    throw badFile({ ...role, code: 'limit' }, 'it is a zip of over 1 GB, too much to hold in memory. Unzip it first.');
  const bytes = (file: string): Buffer => {
    const found = files.get(file);
    if (!found) throw missing(role, file);
    const named = algorithmOf(file);
    const body = Buffer.from(found.buffer, found.byteOffset, found.length);
    if (named && named.hash !== hashBytes(body, named.algorithm)) throw altered(role, file);
    return body;
  };
  const harName = [...files.keys()].find((name) => /\.har$/i.test(name) && !name.startsWith('__MACOSX'));
  if (!harName) throw badFile(role, 'it is a zip with no .har file in it. Check the path.');
  const inside = (file: string): Buffer => bytes(harName.replace(/[^/]*$/, '') + file);
  return {
    harBytes: bytes(harName),
    bytes: inside,
    content: (file) => bufferContent(inside(file)),
    verify: async () => {},
  };
}

export function openBodySource(role: FileRole): BodySource {
  if (existsSync(role.path) && statSync(role.path).size > LIMITS.harBytes) throw tooLarge(role, 'it is over 2 GB');
  const bytes = readUserBytes(role);
  return bytes.toString('latin1', 0, 2) === 'PK' ? zipSource(role, bytes) : folderSource(role, bytes);
}
