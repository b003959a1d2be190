import { ReeltakeError, throwIfBug } from '../../base/errors';
import { livePlayerOf } from '../recon/player-facts';
import type { SaveSettings } from '../settings';
import { type Difference, differencesFrom, fitsStatedLength, isSameLength } from '../survey/agreement';
import { captureRendition } from '../survey/capture';
import { numberCandidates } from '../survey/renditions';
import { selectCandidate } from '../survey/select';
import type { Candidate, Survey } from '../survey/types';
import { type VideoEntry, videoOf } from '../survey/videos';
import type { Outcome } from './job';

const MAX_DOWNLOADS = 4;

/** Which candidate of a video to save first, and which next when that is not what its player showed. */
export class Choice {
  readonly first: Candidate;
  private readonly survey: Survey;
  private readonly settings: SaveSettings;
  private readonly video: VideoEntry;
  private readonly tried: Candidate[] = [];
  /** The format asks for the best, so a smaller picture is a shortfall and not a wish. */
  private readonly wantsBest: boolean;

  constructor(survey: Survey, settings: SaveSettings) {
    const { choice, transfer } = settings;
    const picked = selectCandidate(survey, choice, choice.video);
    this.survey = survey;
    this.settings = settings;
    this.video = videoOf(survey, picked);
    this.wantsBest =
      !choice.formatSort && /^(b|best|bv|bestvideo)\*?(\+(ba|bestaudio))?(\/.*)?$/.test(choice.format ?? 'best');
    this.first = transfer.lane === 'player' ? this.forcedCapture() : this.onChosenLane(this.forSound(picked));
    this.tried.push(this.first);
  }

  /** How a saved file differs from what its player showed. */
  differences({ played, source, hasVideo }: Candidate, { facts: own, sample, live, part }: Outcome): Difference[] {
    const { player } = this.video;
    if (sample) return [];
    // A part was held against what was asked for. The player shows the whole that it was cut from.
    const facts = part ? { ...own, durationSeconds: part.wholeSeconds } : own;
    const wantsPicture = this.wantsBest && hasVideo && !this.settings.choice.extractAudio;
    // These are the very bytes that played, and the length that a browser gives for them may be a guess.
    const isSameFile = played && source.type === 'file' && player?.input === 'url';
    return differencesFrom(player, { ...facts, live }).filter(({ kind }) =>
      kind === 'smaller' ? wantsPicture && !isSameFile : kind === 'silent' || !isSameFile,
    );
  }

  /** A stream or a capture was proved against its own timeline, so another length is no reason to look further. */
  isFinal({ played, source }: Candidate, differences: Difference[]): boolean {
    const isProved = played && ['hls', 'dash', 'capture'].includes(source.type);
    return differences.every(({ kind }) => isProved && (kind === 'shorter' || kind === 'longer'));
  }

  /** The next that the format allows and that may agree with the player, and last a capture. */
  next(): Candidate | undefined {
    const { player } = this.video;
    return this.take(this.pick((one) => !(this.wantsBest && differencesFrom(player, one).length))) ?? this.lastResort();
  }

  /** The next rendition of a stream, to which a player would turn if those tried so far failed. */
  fallback(): Candidate | undefined {
    return ['hls', 'dash'].includes(this.first.source.type) ? this.pick(() => true) : undefined;
  }

  /** Counts a candidate as tried. */
  take(candidate: Candidate | undefined): Candidate | undefined {
    if (candidate) this.tried.push(candidate);
    return candidate;
  }

  /** A capture, if `auto` may still turn to one. */
  lastResort(): Candidate | undefined {
    const { lane = 'auto' } = this.settings.transfer;
    const isOpen = lane === 'auto' && this.wantsBest && !this.tried.some(({ kind }) => kind === 'capture');
    return this.take(isOpen ? this.capture() : undefined);
  }

  /** What a file lacks that the page has, by its metadata or its other renditions. */
  remarks({ facts, sample, live, part }: Outcome): string[] {
    const { statedSeconds, candidates, player } = this.video;
    const { hasAudio } = facts;
    const seconds = part ? part.wholeSeconds : facts.durationSeconds;
    const isOtherLength = !sample && !live && statedSeconds && seconds && !fitsStatedLength(statedSeconds, seconds);
    const withSound = hasAudio === false && !player?.hasAudio && candidates.find((one) => one.hasAudio && !one.problem);
    return [
      isOtherLength && `The file lasts ${seconds.toFixed(1)} s, and the page's metadata says ${statedSeconds} s.`,
      withSound && `The file has no sound, and the page offers some (-f ${withSound.id}).`,
    ].filter((remark) => typeof remark === 'string');
  }

  /** For -x with no -f: a rendition that is only the same sound, or failing that one that has any. */
  private forSound(picked: Candidate): Candidate {
    const { extractAudio, format, audioLanguage } = this.settings.choice;
    if (!extractAudio || format || !picked.hasVideo) return picked;
    const usable = this.video.candidates.filter(
      ({ problem, purpose, kind }) => !problem && !purpose && kind === picked.kind,
    );
    // A stream's own sound tracks are chosen by its plan. Only a variant states a bitrate.
    const isSameSound = ({ hasVideo, kind, bitrate, durationSeconds }: Candidate): boolean =>
      !hasVideo &&
      (kind === 'hls'
        ? Boolean(bitrate)
        : picked.source.type === 'file' && isSameLength(durationSeconds ?? 0, picked.durationSeconds ?? Infinity));
    const sounds = audioLanguage ? [] : usable.filter(isSameSound);
    const isOneLanguage = picked.kind === 'hls' || sounds.length === 1;
    const [sound] = isOneLanguage ? sounds.sort((a, b) => (b.bitrate ?? 0) - (a.bitrate ?? 0)) : [];
    return sound ?? (picked.hasAudio === false ? usable.find(({ hasAudio }) => hasAudio) : undefined) ?? picked;
  }

  private pick(fits: (candidate: Candidate) => boolean): Candidate | undefined {
    const { survey, video, tried, first, settings } = this;
    if (tried.length >= MAX_DOWNLOADS || settings.transfer.lane === 'player') return undefined;
    const isOpen = (one: Candidate): boolean =>
      !(tried.includes(one) || one.problem || one.differences) &&
      one.kind !== 'capture' &&
      one.hasVideo === first.hasVideo;
    try {
      return selectCandidate(
        { ...survey, candidates: video.candidates.filter(isOpen).filter(fits) },
        settings.choice,
        video.number,
      );
    } catch (error) {
      return throwIfBug(error);
    }
  }

  private capture(): Candidate | undefined {
    const { player, candidates, number } = this.video;
    if (!player || !livePlayerOf(player)) return undefined;
    const listed = candidates.find(({ kind }) => kind === 'capture');
    return listed ?? numberCandidates([captureRendition(this.survey.url, player)], number)[0];
  }

  private forcedCapture(): Candidate {
    const capture = this.capture();
    if (capture) return capture;
    throw new ReeltakeError(
      'unsupported',
      'No script feeds this video to a player, so there is nothing to capture. Leave out --lane player.',
    );
  }

  private onChosenLane(candidate: Candidate): Candidate {
    const { lane = 'auto' } = this.settings.transfer;
    if (lane === 'auto' || candidate.kind !== 'capture') return candidate;
    const other = this.video.candidates.find(({ kind, problem }) => kind !== 'capture' && !problem);
    if (other) return other;
    throw new ReeltakeError(
      'unsupported',
      `This video has no address that the ${lane} lane could fetch. Leave out --lane, or pass --lane player.`,
    );
  }
}
