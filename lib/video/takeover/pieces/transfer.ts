import { sniff } from '../../../base/bytes/sniff';
import { noteSpentBuffer } from '../../../base/garbage';
import { peek } from '../../../web/http/body';
import { cutShortError, NotMediaError, statusError } from '../../../web/http/failures';
import { badRangeError, clip, type Placement, placeReply, withRange } from '../../../web/http/ranges/range';
import type { MediaRequest, Reply, Span } from '../../../web/http/types';
import { ReplacedError } from './part';
import type { Attempt, Job, Piece } from './piece';

/** What a transfer tells its scheduler. */
export interface TransferEvents {
  /** The response is usable, and the piece may be resized before its body is read. */
  placed(piece: Piece, reply: Reply, placement: Placement): void;
  /** Returns a promise if the reader must wait. */
  received(piece: Piece, bytes: number, newBytes: number): Promise<void> | undefined;
}

export interface PieceRequest {
  request: MediaRequest;
  /** In the URL's own offsets. Absent for a request with no Range. */
  span?: Span;
}

/** The next request for a piece. A whole segment is asked for as a player would, with no Range. */
export function requestFor({ job, position, end, overlapBytes }: Piece, largestRange: number): PieceRequest {
  const { request, byteRange } = job.resource;
  const base = byteRange?.start ?? 0;
  const start = Math.max(0, position - Math.min(overlapBytes, Math.floor(largestRange / 4)));
  const isWhole = !byteRange && position === 0 && end >= (job.part.size ?? Infinity);
  if (isWhole && !job.ranged && largestRange === Infinity) return { request };
  const span = { start: base + start, end: base + Math.min(end, start + largestRange) };
  return { request: withRange(request, span), span };
}

/** A range that runs past the end of its file ends there (RFC 9110, section 14.1.2). A live file may still be growing. */
function endRangeAt(total: number, { resource, part, pieces }: Job, url: string): void {
  const { byteRange, optional } = resource;
  if (!byteRange || total >= byteRange.end) return;
  const size = total - byteRange.start;
  if (size <= 0 || optional) throw badRangeError(url, 'ends before the range that the manifest names');
  // The size was only the manifest's word, unless it has been shortened before.
  if (part.size === byteRange.end - byteRange.start) part.size = undefined;
  part.learnSize(size);
  for (const piece of pieces) piece.end = Math.min(piece.end, size);
}

/** Where the size is unknown, a 416 for the next byte means that the resource has ended (RFC 9110, section 15.5.17). */
function takeUnsatisfiable(piece: Piece, reply: Reply): void {
  const { part, resource } = piece.job;
  const total = Number(/\*\/(\d+)/.exec(reply.headers['content-range'] ?? '')?.[1] ?? Number.NaN);
  if (!resource.byteRange && part.size !== undefined && total >= 0 && total !== part.size) throw new ReplacedError();
  if (resource.byteRange && piece.position && total > resource.byteRange.start) {
    endRangeAt(total, piece.job, reply.url);
    if (piece.position >= piece.end) return;
  }
  if (part.size !== undefined || !piece.position || total > piece.position) throw statusError(reply);
  part.learnSize(piece.position);
  piece.end = piece.position;
}

async function place(piece: Piece, reply: Reply, requested: Span | undefined): Promise<Placement> {
  const { part, resource } = piece.job;
  const knownTotal = resource.byteRange ? undefined : part.size;
  const placement = placeReply(reply, requested, knownTotal);
  const isAsExpected = placement.ranged && (placement.total ?? knownTotal) === (knownTotal ?? placement.total);
  if (!isAsExpected && !resource.isText) {
    const head = await peek(reply, 64);
    if (sniff(head) === 'text' && !(placement.ranged && head[0] !== 0x3c)) throw new NotMediaError(reply.url);
  }
  endRangeAt(placement.total ?? Infinity, piece.job, reply.url);
  if (!resource.byteRange && placement.total !== undefined) part.learnSize(placement.total);
  return placement;
}

/** Whether the end of a body may be a dropped connection. Content-encoded and chunked bodies mark their own end. */
function isDoubtful({ job }: Piece, { decoded, headers }: Reply, end: number): boolean {
  const isChunkedFile = job.resource.ranged === false && headers['transfer-encoding'] === 'chunked';
  return !decoded && !isChunkedFile && job.doubtedEnd !== end;
}

/** Reads one response into the piece's part, and moves the piece on by what it brought. */
export async function transfer(
  piece: Piece,
  attempt: Attempt,
  wanted: PieceRequest,
  reply: Reply,
  events: TransferEvents,
): Promise<void> {
  const { part, resource } = piece.job;
  if (reply.status === 416) return takeUnsatisfiable(piece, reply);
  if (reply.status >= 300) throw statusError(reply);
  const placement = await place(piece, reply, wanted.span);
  attempt.scope.signal.throwIfAborted();
  piece.end = Math.min(piece.end, part.size ?? Infinity);
  events.placed(piece, reply, placement);

  const base = resource.byteRange?.start ?? 0;
  const statedEnd = (placement.end ?? Infinity) - base;
  const startPosition = piece.position;
  let offset = placement.start - base;
  for await (const chunk of reply.body) {
    attempt.scope.signal.throwIfAborted();
    if (offset + chunk.length > statedEnd) throw badRangeError(reply.url, 'is longer than it says');
    // Without a stated length, only running past the known size shows that this is another file.
    if (!resource.byteRange && offset + chunk.length > (part.size ?? Infinity)) throw new ReplacedError();
    const wanted = clip(chunk, offset, { start: 0, end: piece.end });
    const newBytes = wanted.length ? part.accept(Math.max(0, offset), wanted) : 0;
    offset += chunk.length;
    piece.position = Math.max(piece.position, Math.min(offset, piece.end));
    attempt.receivedBytes += chunk.length;
    attempt.newBytes += newBytes;
    noteSpentBuffer(chunk.length);
    const pause = events.received(piece, chunk.length, newBytes);
    if (pause) await pause;
    // A response that is about to end is read out, so that its connection can be used again.
    if (offset >= piece.end && offset !== statedEnd && offset !== part.size) return;
  }

  if (piece.position >= piece.end) return;
  const isOver = placement.ranged ? offset === statedEnd && offset <= startPosition && !piece.overlapBytes : offset > 0;
  if (part.size === undefined && isOver && !placement.ranged && isDoubtful(piece, reply, offset)) {
    piece.job.doubtedEnd = offset;
  } else if (part.size === undefined && isOver) {
    part.learnSize(offset);
    piece.end = offset;
  } else if (offset <= startPosition && piece.overlapBytes && placement.ranged && offset === statedEnd) {
    // The server's responses are shorter than the seam, or the seam was all that was left.
    piece.overlapBytes = Math.floor(attempt.receivedBytes / 8);
  } else if (!placement.ranged || offset <= startPosition) {
    throw cutShortError(reply.url);
  }
}
