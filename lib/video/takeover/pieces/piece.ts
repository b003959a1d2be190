import type { Scope } from '../../../base/abort';
import type { Resource } from '../../plan/types';
import type { Part } from './part';

/** A resource on its way to disk. */
export interface Job {
  resource: Resource;
  part: Part;
  /** Whether the server honours ranges for it, as far as we know. */
  ranged?: boolean;
  /** Its pieces that are queued, waiting or running. */
  pieces: Set<Piece>;
  /** Where a response with no length ended. A dropped connection looks the same, so it is requested again from there. */
  doubtedEnd?: number;
  /** How often it arrived whole and proved not to be media. */
  rejections: number;
  /** `false` for an optional resource that does not exist. */
  settle(exists: boolean): void;
}

/** What one connection works on: a job's bytes from `position` up to `end`. */
export interface Piece {
  job: Job;
  position: number;
  /** Infinity until the size is known. Shrinks when another connection takes over the tail. */
  end: number;
  /** How many bytes before `position` to fetch again. Comparing them shows a file that was replaced. */
  overlapBytes: number;
  /** Attempts in a row that brought nothing new. */
  failures: number;
  /** It re-reads held bytes, only to compare them. */
  isSample?: boolean;
  attempt?: Attempt;
}

export interface Attempt {
  scope: Scope;
  startedAt: number;
  /** How many bytes were asked for. */
  requestedBytes: number;
  receivedBytes: number;
  newBytes: number;
  /** How many times the URL had been renewed when this attempt began. */
  generation: number;
}

export const OVERLAP_BYTES = 4096;

export function addPiece(job: Job, position: number, end: number): Piece {
  const piece: Piece = { job, position, end, overlapBytes: OVERLAP_BYTES, failures: 0 };
  job.pieces.add(piece);
  return piece;
}

/** Ends a piece at `at`, and returns a new one for the rest. */
export function splitPiece(piece: Piece, at: number): Piece {
  const rest = addPiece(piece.job, at, piece.end);
  piece.end = at;
  return rest;
}

/** Takes a piece out of its job, and stops it if it is running. */
export function dropPiece(piece: Piece): void {
  piece.job.pieces.delete(piece);
  piece.attempt?.scope.abort();
}

export const isDropped = (piece: Piece): boolean => !piece.job.pieces.has(piece);
