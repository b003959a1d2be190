import { createHash } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { makeFolder } from '../folders';
import { displayUrl } from '../text/printable';
import { decodeUserText, readUserBytes } from '../text/user-file';

const FORMAT = 'reeltake-1';

/** The URL is hashed as well as shown, because its query tells videos apart and may hold a token. */
function lineFor(url: string): string {
  return `${FORMAT} ${displayUrl(url)}#${createHash('sha256').update(url).digest('hex').slice(0, 16)}`;
}

/** yt-dlp's `--download-archive`: a line for each finished video. Other tools' lines are left alone. */
export class Archive {
  private readonly path: string;

  constructor(path: string) {
    this.path = path;
    makeFolder(dirname(resolve(path)));
    this.read();
  }

  has(url: string): boolean {
    return this.read()
      .text.split('\n')
      .some((line) => line.trim().replace(/\s+/g, ' ') === lineFor(url));
  }

  add(url: string): void {
    if (this.has(url)) return;
    const { bytes, text } = this.read();
    const line = `${text && !text.endsWith('\n') ? '\n' : ''}${lineFor(url)}\n`;
    // An editor may have saved the file as UTF-16, and it must stay in one encoding.
    const [isLittle, isBig] = [bytes[0] === 0xff || bytes[1] === 0, bytes[0] === 0xfe || bytes[0] === 0];
    appendFileSync(
      this.path,
      isBig ? Buffer.from(line, 'utf16le').swap16() : Buffer.from(line, isLittle ? 'utf16le' : 'utf8'),
    );
  }

  private read(): { bytes: Buffer; text: string } {
    const role = { what: 'archive', path: this.path };
    const bytes = existsSync(this.path) ? readUserBytes(role) : Buffer.alloc(0);
    return { bytes, text: decodeUserText(bytes, role) };
  }
}
