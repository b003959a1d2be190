import { createHash } from 'node:crypto';
import { appendFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { makeFolder } from '../../base/folders';
import { decodeAnyText } from '../../base/text/ansi-text';
import { expandPath } from '../../base/text/expand-path';
import { displayUrl } from '../../base/text/printable';
import { readUserBytes } from '../../base/text/user-file';

const FORMAT = 'reeltake-1';

/** The URL is hashed as well as shown, because its query tells videos apart and may hold a token. */
function lineFor(url: string): string {
  return `${FORMAT} ${displayUrl(url)}#${createHash('sha256').update(url).digest('hex').slice(0, 16)}`;
}

/** yt-dlp's `--download-archive`: a line for each finished video. Other tools' lines are left alone. */
export class Archive {
  private readonly path: string;
  private lines = new Set<string>();
  /** The file's size when we last read or wrote it. Another means that a second run has added to it. */
  private size = -1;
  private encode: (text: string) => Buffer = Buffer.from;
  private endsInLine = false;

  constructor(path: string) {
    this.path = expandPath(path);
    makeFolder(dirname(resolve(this.path)));
    this.refresh();
  }

  has(url: string): boolean {
    this.refresh();
    return this.lines.has(lineFor(url));
  }

  add(url: string): void {
    if (this.has(url)) return;
    const bytes = this.encode(`${this.endsInLine ? '\n' : ''}${lineFor(url)}\n`);
    appendFileSync(this.path, bytes);
    this.lines.add(lineFor(url));
    this.size += bytes.length;
    this.endsInLine = false;
  }

  private refresh(): void {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    if ((stats?.size ?? 0) === this.size) return;
    const role = { what: 'archive', path: this.path };
    const bytes = stats ? readUserBytes(role) : Buffer.alloc(0);
    const text = decodeAnyText(bytes, role);
    const ours = text.split('\n').filter((line) => line.includes(FORMAT));
    this.lines = new Set(ours.map((line) => line.trim().replace(/\s+/g, ' ')));
    this.size = bytes.length;
    this.endsInLine = Boolean(text) && !text.endsWith('\n');
    // An editor may have saved the file as UTF-16, and it must stay in one encoding.
    const [isLittle, isBig] = [bytes[0] === 0xff || bytes[1] === 0, bytes[0] === 0xfe || bytes[0] === 0];
    this.encode = (line) =>
      isBig ? Buffer.from(line, 'utf16le').swap16() : Buffer.from(line, isLittle ? 'utf16le' : 'utf8');
  }
}
