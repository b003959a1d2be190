import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../lib/base/package-root';

export const clipPath = (name: string): string => join(packageRoot, 'fixtures', 'clips', name);
export const clip = (name: string): Buffer => readFileSync(clipPath(name));

/** The same bytes for the same seed, with no pattern in them. */
export function noise(bytes: number, seed: number): Buffer {
  const key = Buffer.alloc(16);
  key.writeUInt32BE(seed >>> 0);
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(bytes));
}

/** A real clip, grown by a box that players skip. A byte out of place anywhere in it shows. */
export function paddedClip(bytes: number, seed = 1, name = 'main-720.mp4'): Buffer {
  const head = clip(name);
  const box = noise(Math.max(8, bytes - head.length), seed);
  box.writeUInt32BE(box.length);
  box.write('free', 4);
  return Buffer.concat([head, box]);
}
