import { existsSync } from 'node:fs';
import { fileSource, withFile } from '../../../base/bytes/byte-source';
import { isRecord } from '../../../base/text/json';
import { counted } from '../../../base/text/units';
import type { ArrivedSegment, FeedSegment, FeedTrack, SegmentFeed } from '../../../media/remux/feed';
import { plainSegment } from '../../../media/segment';
import type { Segment, StreamPlan, Track } from '../../plan/types';
import type { LiveLog } from './log';

/** A live segment, as its line in the log has it. It has arrived if the log's folder has a file named by its id. */
export interface LoggedSegment extends FeedSegment, Pick<Segment, 'livePosition' | 'dateMs'> {
  track: number;
  /** How its listing was moved onto the recording's time line. */
  shift: number;
  restarts: number;
}

/** What stays the same of a track, as the log's header has it. */
export type LoggedTrack = Omit<Track, 'segments' | 'ads'>;

const NO_REQUEST = { url: 'a live segment' };

export const loggedTracksOf = ({ tracks }: StreamPlan): LoggedTrack[] =>
  tracks.map(({ segments: _segments, ads: _ads, ...track }) => track);

export function lineOf(segment: Segment, place: Pick<LoggedSegment, 'track' | 'shift' | 'restarts'>): object {
  const { id, index, startSeconds, durationSeconds, discontinuity, period, livePosition, dateMs, init } = segment;
  const timing = { startSeconds, durationSeconds, discontinuity, period, livePosition, dateMs };
  return { id, index, ...place, ...timing, init: init && { id: init.id } };
}

function isLoggedSegment(line: Record<string, unknown>): line is Record<string, unknown> & LoggedSegment {
  const numbers = [line.track, line.index, line.startSeconds, line.durationSeconds, line.discontinuity];
  return typeof line.id === 'string' && numbers.every(Number.isFinite) && isRecord(line.livePosition);
}

/** By track and in order. A segment that was asked for again has a later line, which counts. */
export function segmentsIn(log: LiveLog): LoggedSegment[][] {
  const tracks = (log.header.details as LoggedTrack[]).map(() => new Map<number, LoggedSegment>());
  for (const line of log.records()) {
    if (!isLoggedSegment(line)) continue;
    // JSON has no Infinity.
    if (line.period) line.period.endSeconds ??= Infinity;
    tracks[line.track]?.set(line.index, Object.assign(line, { request: NO_REQUEST }));
  }
  return tracks.map((segments) => [...segments.values()].sort((a, b) => a.index - b.index));
}

export const hasArrived = (log: LiveLog, { id, init }: FeedSegment): boolean =>
  [id, ...(init ? [init.id] : [])].every((name) => existsSync(log.pathOf(name)));

/** What a log holds, for the remuxer. A track of which nothing arrived is left out. */
export class LoggedFeed implements SegmentFeed {
  readonly tracks: FeedTrack[] = [];
  /** Those before the last of their track that arrived. */
  readonly skipped: LoggedSegment[] = [];
  private readonly log: LiveLog;

  constructor(log: LiveLog) {
    this.log = log;
    const lists = segmentsIn(log);
    for (const [index, track] of (log.header.details as LoggedTrack[]).entries()) {
      const listed = lists[index] ?? [];
      const arrivals = listed.map((segment) => hasArrived(log, segment));
      const segments = listed.filter((_, place) => arrivals[place]);
      const end = arrivals.lastIndexOf(true);
      for (const [place, segment] of listed.entries()) if (place < end && !arrivals[place]) this.skipped.push(segment);
      for (const [place, segment] of segments.entries()) segment.index = place;
      const role = track.role === 'audio' && !this.tracks.length ? 'main' : track.role;
      if (segments.length) this.tracks.push({ ...track, role, segments, isLive: true });
    }
  }

  get hasMedia(): boolean {
    return this.tracks[0]?.role === 'main';
  }

  async *segmentsOf({ segments }: FeedTrack): AsyncGenerator<ArrivedSegment> {
    let init: { id: string; bytes: Buffer } | undefined;
    for (const segment of segments) {
      if (segment.init && segment.init.id !== init?.id) {
        const bytes = await withFile(this.log.pathOf(segment.init.id), async (stored) => {
          const { source } = await plainSegment(stored);
          return source.read(0, source.size);
        });
        // Each reload of a playlist names the same init segment anew.
        init = { id: segment.init.id, bytes: init?.bytes.equals(bytes) ? init.bytes : bytes };
      }
      const stored = fileSource(this.log.pathOf(segment.id));
      try {
        yield { segment, init: segment.init && init?.bytes, ...(await plainSegment(stored)) };
      } finally {
        stored.close();
      }
    }
  }

  /** One for the picture and sound, and one for subtitles. */
  gapWarnings(): string[] {
    const roles = (this.log.header.details as LoggedTrack[]).map(({ role }) => role);
    const texts = this.skipped.filter(({ track }) => roles[track] === 'subtitles').length;
    const gone = this.skipped.length - texts;
    return [
      gone && `${gone} of the live segments were gone, so the file has a gap.`,
      texts && `The server did not give ${counted(texts, 'segment')} of the subtitles.`,
    ].filter((warning) => typeof warning === 'string');
  }
}
