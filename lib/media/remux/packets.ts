import type { AudioCodec, Rotation, VideoCodec } from 'mediabunny';
import { ReeltakeError } from '../../base/errors';
import type { Chapter } from '../chapters';
import type { FeedSegment } from './feed';

/** What a source's container says of a track, byte for byte, so that what we do not model is carried over. */
export interface SourceDescription {
  /** From MP4: the whole sample entry, and the track's `uuid` boxes. */
  sampleEntry?: Buffer;
  trackBoxes?: Buffer[];
  /** From Matroska: the children of the track's entry. */
  trackEntry?: Buffer;
}

export interface VideoFormat extends SourceDescription {
  kind: 'video';
  codec: VideoCodec;
  config: VideoDecoderConfig;
  rotation?: Rotation;
  matrix?: Buffer;
}

interface SoundFormat extends SourceDescription {
  kind: 'audio';
  codec: AudioCodec;
  config: AudioDecoderConfig;
  /** Kept by `frameSecondsOf`. 0 where frames vary. */
  frameSeconds?: number;
  /** Set for a further sound of the file: its place among those, from 1. */
  extra?: number;
}

export type TrackFormat = VideoFormat | SoundFormat;

/** A file's tracks are numbered in their order: the picture is 0, the sound 1, and further sounds follow. */
export const trackNumberOf = (format: TrackFormat): number => (format.kind === 'video' ? 0 : 1 + (format.extra ?? 0));

export type MediaKind = TrackFormat['kind'];

/** One coded frame. Times are in seconds: the source's own until a timeline has placed it. */
export interface Packet {
  format: TrackFormat;
  data: Uint8Array;
  timestamp: number;
  duration: number;
  isKey: boolean;
  /** The frame's transparency, which WebM stores beside it. */
  alpha?: Uint8Array;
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
  /** Of the sound, and of each further one. */
  language?: string;
  extraLanguages?: (string | undefined)[];
  /** No sound will come, so a writer need not wait for any. */
  isSilent?: boolean;
  /** Only Matroska takes these as it is written. An MP4 gets them afterwards. */
  extras?: Extras;
}

/** What is put inside a file beside its picture and sound. */
export interface Extras {
  /** WebVTT text by language. */
  subtitles: Map<string, string>;
  chapters?: Chapter[];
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
