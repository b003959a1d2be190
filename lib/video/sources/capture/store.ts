import { existsSync } from 'node:fs';
import { subSource } from '../../../base/bytes/byte-source';
import { MIB } from '../../../base/limits';
import type { ArrivedSegment, Period, SegmentFeed } from '../../../media/remux/feed';
import { plainSegment } from '../../../media/segment';
import type { Append } from '../../../web/browser/players/tap';
import type { Segment, Track } from '../../plan/types';
import type { LiveLog } from '../../takeover/live/log';
import type { Coverage } from './gaps';
import { type Run, Runs } from './runs';
import type { LoggedAppend } from './spool';
import { type Piece, Spool } from './spool';
import { type MediaKind, stretchesOf } from './timing';

/** A live feed may come one frame to a fragment, so neighbours are read together up to this size. */
const JOINED_BYTES = 2 * MIB;

/** The segments of one clean track, each with the bytes that hold it. */
function segmentsOf(runs: Run[], url: string, endSeconds: number): Map<Segment, Piece> {
  const pieces = new Map<Segment, Piece>();
  let last: { segment: Segment; piece: Piece; period: Period; lastStart: number } | undefined;
  for (const run of runs.filter(({ start }) => start < endSeconds)) {
    const isCutShort = last && last.lastStart >= run.start;
    if (last && isCutShort) last.period.endSeconds = Math.min(last.period.endSeconds, run.start);
    for (const [place, { piece, start, end }] of run.stretches.entries()) {
      const [from, to = Infinity] = piece.window;
      const isSamePlacement = last?.piece.offset === piece.offset && last.piece.window.join() === piece.window.join();
      const goesOn = last && isSamePlacement && (place > 0 || (!isCutShort && run.stretches[0].startsWithKey));
      const startSeconds = Math.max(from, place ? start : run.start);
      const period =
        goesOn && last
          ? last.period
          : { startSeconds, endSeconds: Math.min(to, endSeconds), offsetSeconds: startSeconds - piece.offset };
      const isNeighbour =
        last?.piece.spool === piece.spool && last.piece.end === piece.start && last.piece.init === piece.init;
      if (last && goesOn && isNeighbour && piece.init && piece.end - last.piece.start < JOINED_BYTES) {
        last.piece.end = piece.end;
        last.segment.durationSeconds = end - last.segment.startSeconds;
        last.lastStart = run.lastStart;
        continue;
      }
      const index = pieces.size;
      const segment: Segment = {
        ...{ id: `capture-${index}`, request: { url, headers: {} }, index, period, startSeconds },
        ...{ durationSeconds: end - startSeconds, discontinuity: 0, livePosition: { start: index, end: index + 1 } },
      };
      last = { segment, piece: { ...piece }, period, lastStart: run.lastStart };
      pieces.set(segment, last.piece);
    }
  }
  return pieces;
}

/** What a player has been fed, on disk, with the time that each piece covers. */
export class CaptureStore {
  private readonly log: LiveLog;
  private readonly names = new Map<string, string>();
  private readonly spools = new Map<string, Spool>();
  private readonly runs = new Map<MediaKind, Runs>();

  constructor(log: LiveLog) {
    this.log = log;
  }

  /** Reads again what an interrupted run had captured. */
  async restore(): Promise<void> {
    for (const line of this.log.records()) {
      const append = line as unknown as LoggedAppend;
      if (!Array.isArray(append.window) || !existsSync(this.log.pathOf(String(append.spool)))) continue;
      // JSON has no Infinity.
      append.window = append.window.filter((edge) => edge !== null) as LoggedAppend['window'];
      await this.note(await this.spoolNamed(append.spool, true).add(append));
    }
    await this.flush();
  }

  get coverage(): Coverage {
    return new Map([...this.runs].map(([kind, { covered }]) => [kind, covered]));
  }

  /** Whether a SourceBuffer's appends end inside a segment. */
  get isCut(): boolean {
    return [...this.spools.values()].some(({ isCut }) => isCut);
  }

  async add(feedId: string, { buffer, type, offset, window, data }: Append<Buffer>): Promise<void> {
    const key = `${feedId} ${buffer}`;
    const spool = this.names.get(key) ?? `buffer-${this.names.size}`;
    this.names.set(key, spool);
    const append = { spool, type, offset, window, bytes: data?.length };
    this.log.append(append);
    await this.note(await this.spoolNamed(spool, false).add(append, data));
  }

  async flush(): Promise<void> {
    for (const spool of this.spools.values()) await this.note(await spool.flush());
  }

  /** The picture sizes of the clean timeline, in order of their first appearance. */
  sizes(): string[] {
    const chosen = this.runs.get('video')?.choose() ?? [];
    return [...new Set(chosen.map(({ stretches: [{ width, height }] }) => `${width}x${height}`))];
  }

  /** One clean track of each kind, up to a time on the player's timeline. `url` names the page in messages. */
  feed(url: string, endSeconds = Infinity): SegmentFeed {
    const kinds = (['video', 'audio'] as const).flatMap((kind) => this.runs.get(kind) ?? []);
    const lists = kinds.map((runs) => segmentsOf(runs.choose(), url, endSeconds));
    const tracks = lists.map(
      (pieces, index): Track => ({
        role: index ? 'audio' : 'main',
        segments: [...pieces.keys()],
        slackSeconds: 0,
        isExact: true,
      }),
    );
    return {
      tracks,
      skipped: [],
      async *segmentsOf(track: Track): AsyncGenerator<ArrivedSegment> {
        for (const [segment, { spool, start, end, init }] of lists[tracks.indexOf(track)] ?? []) {
          const source = subSource(spool, start, end);
          yield { segment, init, ...(init ? { source, format: 'fragment' } : await plainSegment(source)) };
        }
      },
    };
  }

  close(): void {
    for (const spool of this.spools.values()) spool.close();
  }

  private spoolNamed(name: string, isStored: boolean): Spool {
    const spool = this.spools.get(name) ?? new Spool(this.log.pathOf(name), isStored);
    this.spools.set(name, spool);
    return spool;
  }

  private async note(pieces: Piece[]): Promise<void> {
    for (const piece of pieces) {
      for (const stretch of await stretchesOf(piece)) {
        const runs = this.runs.get(stretch.kind) ?? new Runs();
        this.runs.set(stretch.kind, runs);
        runs.add(stretch);
      }
    }
  }
}
