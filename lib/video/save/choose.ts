import { ReeltakeError } from '../../base/errors';
import type { ChoiceOptions, TransferOptions } from '../options';
import { livePlayerOf } from '../recon/player-facts';
import type { SaveSettings } from '../settings';
import { sourceOf } from '../sources/table';
import { type Difference, differencesFrom, fitsStatedLength, isSameLength } from '../survey/agreement';
import { captureRendition } from '../survey/capture';
import { numberCandidates } from '../survey/renditions';
import { selectCandidate } from '../survey/select';
import type { Candidate, Survey } from '../survey/types';
import { type VideoEntry, videoOf } from '../survey/videos';
import type { Draft } from './job';

/** What the user asked for, worked out against one survey. */
export interface Want extends Pick<SaveSettings, 'choice' | 'transfer'> {
  survey: Survey;
  first: Candidate;
  /** The format asks for the best, so a smaller picture is a shortfall and not a wish. */
  isBest: boolean;
  /** Present where the page feeds its player by script. */
  capture?: Candidate;
}

/** For -x with no -f: a rendition that is only the same sound, or failing that one that has any. */
function forSound(picked: Candidate, { candidates }: VideoEntry, choice: ChoiceOptions): Candidate {
  if (!choice.extractAudio || choice.format || !picked.hasVideo) return picked;
  const usable = candidates.filter(({ problem, purpose, kind }) => !problem && !purpose && kind === picked.kind);
  // A stream's own sound tracks are chosen by its plan. Only a variant states a bitrate.
  const isSameSound = ({ hasVideo, kind, bitrate, durationSeconds }: Candidate): boolean =>
    !hasVideo &&
    (kind === 'hls'
      ? Boolean(bitrate)
      : sourceOf(picked).isServersFile && isSameLength(durationSeconds ?? 0, picked.durationSeconds ?? Infinity));
  const sounds = choice.audioLanguage ? [] : usable.filter(isSameSound);
  const isOneLanguage = picked.kind === 'hls' || sounds.length === 1;
  const [sound] = isOneLanguage ? sounds.sort((a, b) => (b.bitrate ?? 0) - (a.bitrate ?? 0)) : [];
  return sound ?? (picked.hasAudio === false ? usable.find(({ hasAudio }) => hasAudio) : undefined) ?? picked;
}

function captureOf({ url }: Survey, { player, candidates, number }: VideoEntry): Candidate | undefined {
  if (!player || !livePlayerOf(player)) return undefined;
  const listed = candidates.find(({ kind }) => kind === 'capture');
  return listed ?? numberCandidates([captureRendition(url, player)], number)[0];
}

function onLane(lane: TransferOptions['lane'], picked: Candidate, video: VideoEntry, capture?: Candidate): Candidate {
  if (lane === 'player') {
    if (capture) return capture;
    throw new ReeltakeError(
      'unsupported',
      'No script feeds this video to a player, so there is nothing to capture. Leave out --lane player.',
    );
  }
  if (!lane || lane === 'auto' || picked.kind !== 'capture') return picked;
  const other = video.candidates.find(({ kind, problem }) => kind !== 'capture' && !problem);
  if (other) return other;
  throw new ReeltakeError(
    'unsupported',
    `This video has no address that the ${lane} lane could fetch. Leave out --lane, or pass --lane player.`,
  );
}

export function wantOf(survey: Survey, { choice, transfer }: Pick<SaveSettings, 'choice' | 'transfer'>): Want {
  const picked = selectCandidate(survey, choice, choice.video);
  const video = videoOf(survey, picked);
  const capture = captureOf(survey, video);
  const isBest =
    !choice.formatSort && /^(b|best|bv|bestvideo)\*?(\+(ba|bestaudio))?(\/.*)?$/.test(choice.format ?? 'best');
  const first = onLane(transfer.lane, forSound(picked, video, choice), video, capture);
  return { survey, choice, transfer, first, isBest, capture };
}

/** How a draft differs from what its player showed. */
export function differencesOf({ player }: VideoEntry, candidate: Candidate, draft: Draft, want: Want): Difference[] {
  const { sample, live, part } = draft;
  if (sample) return [];
  // For a section, compare the full length with the player's.
  const facts = part ? { ...draft.facts, durationSeconds: part.wholeSeconds } : draft.facts;
  const wantsPicture = want.isBest && candidate.hasVideo && !want.choice.extractAudio;
  // These are the very bytes that played, and the length that a browser gives for them may be a guess.
  const isSameFile = candidate.played && sourceOf(candidate).isServersFile && player?.input === 'url';
  return differencesFrom(player, { ...facts, live }).filter(({ kind }) =>
    kind === 'smaller' ? wantsPicture && !isSameFile : kind === 'silent' || !isSameFile,
  );
}

/** What a draft lacks that the page has, by its metadata or its other renditions. */
export function remarksOn({ statedSeconds, candidates, player }: VideoEntry, draft: Draft): string[] {
  const { facts, sample, live, part } = draft;
  const seconds = part ? part.wholeSeconds : facts.durationSeconds;
  const isOtherLength = !sample && !live && statedSeconds && seconds && !fitsStatedLength(statedSeconds, seconds);
  const withSound =
    facts.hasAudio === false && !player?.hasAudio && candidates.find((one) => one.hasAudio && !one.problem);
  return [
    isOtherLength && `The file lasts ${seconds.toFixed(1)} s, and the page's metadata says ${statedSeconds} s.`,
    withSound && `The file has no sound, and the page offers some (-f ${withSound.id}).`,
  ].filter((remark) => typeof remark === 'string');
}
