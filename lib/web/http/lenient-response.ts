import { MIB } from '../../base/limits';

const MAX_HEAD_BYTES = MIB / 4;
/** Chromium skips up to four bytes before "HTTP", in any case, and takes a missing status for 200. */
const STATUS_LINE = /^.{0,4}?HTTP\S*(?:[ \t]+(\d{3}))?/i;
const FIELD = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s;
const FRAMING_FIELDS = ['content-length', 'transfer-encoding', 'connection', 'keep-alive'];

type Field = [name: string, value: string];

/** Reads a connection by lines or by counts. It is an error for the bytes to end before either does. */
class WireReader {
  private held: Buffer = Buffer.alloc(0);
  private readonly source: AsyncIterator<Buffer>;

  constructor(source: AsyncIterable<Buffer>) {
    this.source = source[Symbol.asyncIterator]();
  }

  /** With or without a carriage return (RFC 9112, section 2.2). */
  async line(): Promise<string> {
    while (!this.held.includes('\n')) {
      if (this.held.length > MAX_HEAD_BYTES) throw new Error('a line of the response is too long');
      if (!(await this.fill())) throw new Error('other side closed');
    }
    const line = this.take(this.held.indexOf('\n') + 1).toString('latin1');
    return line.slice(0, line.endsWith('\r\n') ? -2 : -1);
  }

  /** A count of Infinity reads until the connection closes. */
  async *bytes(count: number): AsyncGenerator<Buffer> {
    for (let left = count; left > 0; ) {
      if (!this.held.length && !(await this.fill())) {
        if (count === Infinity) return;
        throw new Error('other side closed');
      }
      const part = this.take(Math.min(left, this.held.length));
      left -= part.length;
      yield part;
    }
  }

  private take(count: number): Buffer {
    const taken = this.held.subarray(0, count);
    this.held = this.held.subarray(count);
    return taken;
  }

  private async fill(): Promise<boolean> {
    const { done, value } = await this.source.next();
    if (!done) this.held = this.held.length ? Buffer.concat([this.held, value]) : value;
    return !done;
  }
}

/** Joins folded lines, and drops those that are no field, as Chromium does. */
function parseFields(lines: string[]): Field[] {
  const text = lines.join('\n');
  if (text.includes('\0')) throw new Error('a header of the response holds a zero byte');
  return text
    .replace(/\n[ \t]+/g, ' ')
    .split(/[\r\n]/)
    .flatMap((line): Field[] => {
      const [, name, value = ''] = FIELD.exec(line) ?? [];
      if (!name) return [];
      const printable = value.replace(/[^\t -~\x80-\xff]/g, ' ');
      // A control character voids a cookie (RFC 6265bis, section 5.6).
      return printable !== value && /^set-cookie$/i.test(name) ? [] : [[name.toLowerCase(), printable]];
    });
}

/** The first head that is not an interim (1xx) one. */
async function readHead(reader: WireReader): Promise<{ status: number; fields: Field[] }> {
  let headBytes = 0;
  const nextLine = async (): Promise<string> => {
    const line = await reader.line();
    headBytes += line.length + 1;
    if (headBytes > MAX_HEAD_BYTES) throw new Error('the headers of the response are too long');
    return line;
  };
  for (;;) {
    const first = await nextLine();
    if (!first) continue;
    const match = STATUS_LINE.exec(first);
    if (!match) throw new Error('the response is not HTTP');
    const lines: string[] = [];
    for (let line = await nextLine(); line; line = await nextLine()) lines.push(line);
    const status = Number(match[1] ?? 200);
    if (status >= 200) return { status, fields: parseFields(lines) };
  }
}

function listed(fields: Field[], wanted: string): string[] {
  return fields.flatMap(([name, value]) => (name === wanted ? value.split(',').map((item) => item.trim()) : []));
}

/** A length may be repeated but not contradicted (RFC 9110, section 8.6). One that is no number counts as none. */
function contentLength(fields: Field[]): number {
  const [length = '', ...others] = new Set(listed(fields, 'content-length'));
  if (others.length) throw new Error('the response states different lengths');
  return /^\d{1,15}$/.test(length) ? Number(length) : Infinity;
}

async function* rewriteChunks(reader: WireReader): AsyncGenerator<Buffer> {
  for (;;) {
    const [, size] = /^([\da-f]{1,16})[ \t]*(?:;|$)/i.exec(await reader.line()) ?? [];
    if (!size) throw new Error('a chunk of the response has no size');
    const count = Number.parseInt(size, 16);
    yield Buffer.from(`${size}\r\n`);
    yield* reader.bytes(count);
    if (count && (await reader.line())) throw new Error('a chunk of the response is longer than its size');
    yield Buffer.from('\r\n');
    if (!count) return;
  }
}

/** Reads one response as leniently as Chromium does, and writes it again as strict HTTP/1.1. */
export async function* normalizeResponse(wire: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const reader = new WireReader(wire);
  const { status, fields } = await readHead(reader);
  const hasBody = status !== 204 && status !== 304;
  // Chunks override a length (RFC 9112, section 6.3).
  const isChunked = hasBody && listed(fields, 'transfer-encoding').some((coding) => /^chunked$/i.test(coding));
  const length = isChunked ? Infinity : hasBody ? contentLength(fields) : 0;
  const head = [
    `HTTP/1.1 ${status} `,
    ...fields.filter(([name]) => !FRAMING_FIELDS.includes(name)).map((field) => field.join(':')),
    ...(isChunked ? ['transfer-encoding: chunked'] : []),
    ...(length === Infinity ? [] : [`content-length: ${length}`]),
    'connection: close',
  ];
  yield Buffer.from(`${head.join('\r\n')}\r\n\r\n`, 'latin1');
  yield* isChunked ? rewriteChunks(reader) : reader.bytes(length);
}
