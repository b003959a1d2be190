import type { Container } from '../../base/bytes/sniff';
import type { ErrorCode } from '../../base/errors';
import type { Chapter } from '../../media/chapters';
import type { Purpose } from '../../media/purpose';
import type { Document, MediaRequest } from '../../web/http/types';

export type Kind = 'file' | 'hls' | 'dash' | 'capture';

/** A request that the page's own player made, from which its habits are learnt. */
export type PlayerRequest = MediaRequest;

/** What a plan needs of a stream, beyond the manifest's URL. */
export interface StreamSource {
  type: 'hls' | 'dash';
  /** The chosen HLS variant's URL, or DASH representation's id. */
  rendition?: string;
  /** Its picture size comes from its first segment, as the manifest states none. */
  measured?: boolean;
  /** Bodies already seen, by URL. Some can be fetched only once, and a `blob:` never. */
  documents: Map<string, Document>;
  playerRequests: PlayerRequest[];
}

/** Video and audio in two plain files, which the player joins itself. */
export interface PairSource {
  type: 'pair';
  audio: MediaRequest;
}

/** An FLV or a transport stream, whole or live, which is saved as MP4. */
export interface MuxedSource {
  type: 'muxed';
}

/** One video in several plain files, which the player runs together. */
export interface PartsSource {
  type: 'parts';
  parts: { request: MediaRequest; durationSeconds: number }[];
}

/** The picture of one view of a lecture with the sound of another, where either is a stream. */
export interface ViewsSource extends Pick<StreamSource, 'documents'> {
  type: 'views';
  picture: CandidateSource;
  sound: Rendition;
}

/** What the page feeds to its player. */
export interface CaptureSource {
  type: 'capture';
}

/** Where a candidate's bytes come from. `sources/table.ts` has a row for each type. */
export type CandidateSource =
  { type: 'file' } | MuxedSource | PairSource | StreamSource | PartsSource | ViewsSource | CaptureSource;

export interface ChosenAudio {
  language?: string;
  purpose?: Purpose;
  renditions?: string[];
}

/** One rendition of one video. */
export interface Candidate {
  /** For `-f`. Unique in its survey. */
  id: string;
  /** The `number` of the video that it belongs to. */
  video: number;
  kind: Kind;
  url: string;
  /** As the browser sent it, or would have. */
  request: MediaRequest;
  container?: Container;
  /** In bytes. Streams have none. */
  size?: number;
  width?: number;
  height?: number;
  durationSeconds?: number;
  /** In bits a second. */
  bitrate?: number;
  hasVideo: boolean;
  hasAudio?: boolean;
  /** Of its picture, as in `H.264`. */
  codec?: string;
  /** As its manifest or container names them, with commas between: `avc1.64001f,mp4a.40.2`. */
  codecs?: string;
  fps?: number;
  /** The languages of the subtitles that its manifest lists. */
  subtitles?: string[];
  language?: string;
  /** It is chosen only by its id, or where there is no other. */
  purpose?: Purpose;
  /** The sound that `-f VIDEO+AUDIO` or `-S` chose for it. */
  chosenAudio?: ChosenAudio;
  /** The further sounds of `-f VIDEO+AUDIO+AUDIO`. */
  extraAudio?: ChosenAudio[];
  /** The server honours byte ranges. */
  ranges?: boolean;
  live?: boolean;
  /** False for a source that the page lists and never asks for. */
  requested: boolean;
  /** A player on the page showed it, rather than only probing it. */
  played?: boolean;
  /** How it differs from what its player showed, as in "has no sound". */
  differences?: string[];
  /** Why it cannot be saved. */
  problem?: { code: ErrorCode; message: string };
  source: CandidateSource;
  /** @deprecated The same as `source`, for HLS and DASH. */
  stream?: StreamSource;
  /** @deprecated The same as `source.audio`, for a pair. */
  audio?: MediaRequest;
}

/** A candidate whose source is of one type. */
export type CandidateOf<Source extends CandidateSource> = Candidate & { source: Source };

/** A candidate before it has been given its place in a survey. */
export type Rendition = Omit<Candidate, 'id' | 'video'>;

export interface Subtitles {
  language: string;
  request: MediaRequest;
}

/** What a video's player showed. */
export interface PlayerFacts {
  /** The element was given a URL, or script fed it through a MediaSource or as a Blob. */
  input: 'url' | 'media-source' | 'blob';
  width?: number;
  height?: number;
  durationSeconds?: number;
  /** Where the player knows no length: how much it had been fed. */
  minSeconds?: number;
  hasAudio?: boolean;
  /** As the page declared them to its MediaSource. */
  codecs?: string[];
}

export interface Video {
  /** From 1, most likely first. */
  number: number;
  score: number;
  reasons: string[];
  /** What it is to the page. Older recordings lack it. */
  role?: 'own' | 'view' | 'loop' | 'ad' | 'related' | 'preview' | 'effect';
  /** False for ads and previews. */
  isContent: boolean;
  /** As likely to be the page's video as the first. */
  tied: boolean;
  durationSeconds?: number;
  /** The length that the page's metadata gives. */
  statedSeconds?: number;
  /** Absent if no player showed it. */
  player?: PlayerFacts;
  caption?: string;
  thumbnail?: string;
  /** As the page would ask for the thumbnail. */
  thumbnailRequest?: MediaRequest;
  subtitles: Subtitles[];
  /** Its track of chapters, and the chapters that the page's metadata gives. */
  chaptersRequest?: MediaRequest;
  statedChapters?: Chapter[];
}

export type TitleSource = 'selector' | 'json-ld' | 'open-graph' | 'heading' | 'document' | 'url';
export type PlayerStart = 'none' | 'autoplay' | 'scroll' | 'click' | 'script';

/** One JSON response that led to the video, as `path: type` lines. */
export interface ApiShape {
  method: string;
  url: string;
  fields: string[];
  /** Those of its fields whose values led on. */
  leading?: string[];
  /** The whole request and its answer, hashed. It stays out of JSON. */
  readonly exchange?: { asked: string; answer: string };
}

/** What a visitor meets on the way to the video. Absent where the URL is the video itself. */
export interface Viewing {
  /** From the page's request to the first frame, without the time the browser took to load it. At least 2. Absent after an ad. */
  startSeconds?: number;
  /** Whether a dialog had to be closed, or was only shown. */
  wall: 'passed' | 'shown' | 'none';
  /** Their languages, from the page and the manifest. */
  subtitles: string[];
  hasAudio?: boolean;
}

/** An entry of a feed. */
export interface Episode {
  id: string;
  /** As `20240301`, in UTC. */
  date?: string;
}

export interface Survey {
  url: string;
  title: string;
  titleSource: TitleSource;
  /** A plainer title, by which an older file or recording may know the same video. */
  formerTitle?: string;
  /** What each source calls it, so that a check can compare like with like. */
  titles?: [TitleSource, string][];
  episode?: Episode;
  videos: Video[];
  /** By video, then best first. */
  candidates: Candidate[];
  best: Candidate;
  playerStart: PlayerStart;
  viewing?: Viewing;
  apis: ApiShape[];
  warnings: string[];
  elapsedMs: number;
}
