import type { AudioCodec, Rotation, VideoCodec } from 'mediabunny';
import { ReeltakeError } from '../../base/errors';
import type { FeedSegment } from './feed';

export type TrackFormat =
  | { kind: 'video'; codec: VideoCodec; config: VideoDecoderConfig; rotation?: Rotation; matrix?: Buffer }
  | {
      kind: 'audio';
      codec: AudioCodec;
      config: AudioDecoderConfig /** Kept by `frameSecondsOf`. 0 where frames vary. */;
      frameSeconds?: number;
    };

export type MediaKind = TrackFormat['kind'];

/** One coded frame. Times are in seconds: the source's own until a timeline has placed it. */
export interface Packet {
  format: TrackFormat;
  data: Uint8Array;
  timestamp: number;
  duration: number;
  isKey: boolean;
  /** A pause before this frame is a still picture, not a loss. For containers that state no durations. */
  mayFollowStill?: boolean;
  /** It lies outside its period, and is kept only because frames that are shown depend on it. */
  isHidden?: boolean;
}

/** Packets of one segment, in decode order within each kind. A large segment comes as several batches. */
export interface Batch {
  segment: FeedSegment;
  packets: Packet[];
}

export interface FileTags {
  title: string;
  comment?: string;
  /** ISO 639-2. */
  language?: string;
  /** No sound will come, so a writer need not wait for any. */
  isSilent?: boolean;
  /** Only Matroska takes these as it is written. An MP4 gets them afterwards. */
  extras?: Extras;
}

/** What is put inside a file beside its picture and sound. */
export interface Extras {
  /** WebVTT text by language. */
  subtitles: Map<string, string>;
  cover?: { type: 'jpeg' | 'png'; bytes: Buffer };
  metadata?: { title: string; url: string; album?: string; track?: number };
  /** What the file was made from, and how. */
  stamp?: string;
}

/** Stores packets that are in order, each track starting on a key frame. */
export interface ContainerWriter {
  write(packets: Packet[]): Promise<void>;
  finish(): Promise<void>;
  close?(): Promise<void>;
}

/** The bytes are sound, but we cannot put them into one file. */
export class CannotRemuxError extends ReeltakeError {
  constructor(reason: string) {
    super('unsupported', `The stream cannot be remuxed: ${reason}.`);
  }
}

export class NoFramesError extends ReeltakeError {
  constructor() {
    super('incomplete', 'The stream ended before any frame arrived. Try again later.');
  }
}

export { MPEG_CLOCK, MPEG_WRAP_SECONDS, unwrap } from '../ts/mpeg-clock';
