import { firstLine, ReeltakeError, throwIfBug } from '../../base/errors';
import { DamagedStreamError } from '../../media/remux/timing/lengths';
import { NotMediaError } from '../../web/http/failures';
import { sourceOf } from '../sources/table';
import { type Difference, differencesFrom } from '../survey/agreement';
import { selectCandidate } from '../survey/select';
import type { Candidate } from '../survey/types';
import type { VideoEntry } from '../survey/videos';
import { ReplacedError } from '../takeover/pieces/part';
import type { Want } from './choose';

const MAX_CANDIDATES = 4;
const MAX_VERSIONS = 3;

/** How one try at one candidate ended. */
export interface Attempt {
  candidate: Candidate;
  /** Absent where it gave a draft. */
  error?: ReeltakeError;
  /** How its draft differs from what the player showed. */
  differences?: Difference[];
  /** Its draft is a live recording, which no later try could make again. */
  isLive?: boolean;
}

/** `abandoned` are the renditions that gave way to the one that is kept. */
export type Next<Own extends Attempt = Attempt> =
  | { keep: Own; warnings: string[]; abandoned: { candidate: Candidate; problem: string }[] }
  | { try: Candidate; why: string; notice?: string; isRestart?: true }
  | { fail: ReeltakeError };

/** A recording says that this rendition gave way to another. */
export class KnownProblemError extends ReeltakeError {
  constructor(problem: string) {
    super('incomplete', `${problem}. Try another rendition (-F, -f).`);
  }
}

const reasonOf = (error: unknown): string => firstLine(error).split('. ', 1)[0]?.replace(/\.$/, '') ?? '';

/** The server will not give the bytes again, though it gave them to the player. */
const isRefusal = ({ code, status }: ReeltakeError): boolean => code === 'denied' || status === 404 || status === 410;

/** The rendition is absent or unusable, so another may work. After an outage, a resume serves better. */
function isFaultOfRendition({ error }: Attempt): boolean {
  const { status = 0, code } = error ?? {};
  const isAbsent = status >= 400 && status < 500 && ![408, 425, 429].includes(status);
  const isUnusable = [NotMediaError, DamagedStreamError, KnownProblemError].some((type) => error instanceof type);
  return isAbsent || isUnusable || code === 'unsupported';
}

/** A stream or a capture was proved against its own time line, so another length is no reason to look further. */
function isFinal(candidate: Candidate, differences: Difference[]): boolean {
  const isProved = candidate.played && sourceOf(candidate).provesLength;
  return differences.every(({ kind }) => isProved && (kind === 'shorter' || kind === 'longer'));
}

/** The best of these that the format allows and that has not been tried. */
function untried(candidates: Candidate[], tried: Candidate[], want: Want): Candidate | undefined {
  const { survey, first, choice, transfer } = want;
  if (new Set(tried).size >= MAX_CANDIDATES || transfer.lane === 'player') return undefined;
  const isOpen = (one: Candidate): boolean =>
    !(tried.some(({ id }) => id === one.id) || one.problem || one.differences) &&
    one.kind !== 'capture' &&
    one.hasVideo === first.hasVideo;
  const open = candidates.filter(isOpen);
  if (!open.length) return undefined;
  try {
    return selectCandidate({ ...survey, candidates: open }, choice, first.video);
  } catch (error) {
    return throwIfBug(error);
  }
}

/** The next rendition of a stream, to which a player would turn if those tried so far failed. */
export function fallbackAfter({ candidates }: VideoEntry, tried: Candidate[], want: Want): Candidate | undefined {
  return sourceOf(want.first).isAdaptive ? untried(candidates, tried, want) : undefined;
}

function lastResort(tried: Candidate[], { transfer: { lane = 'auto' }, isBest, capture }: Want): Candidate | undefined {
  return lane === 'auto' && isBest && !tried.some(({ kind }) => kind === 'capture') ? capture : undefined;
}

function afterFailures(video: VideoEntry, failures: Attempt[], firstError: ReeltakeError, want: Want): Next<never> {
  const tried = failures.map(({ candidate }) => candidate);
  if (failures.every(isFaultOfRendition) && !tried.some(({ kind }) => kind === 'capture')) {
    const fallback = fallbackAfter(video, tried, want);
    if (fallback) return { try: fallback, why: `${want.first.id} could not be saved` };
    // The last rendition keeps its tracks if it cannot be remuxed, and its error says where.
    const lastError = failures.at(-1)?.error;
    if (lastError?.code === 'unsupported') return { fail: lastError };
  }
  const capture = isRefusal(firstError) && lastResort(tried, want);
  const notice = 'The server does not give this video a second time, so it is taken from the player.';
  return capture ? { try: capture, why: 'the server refused the download', notice } : { fail: firstError };
}

function afterDraft<Own extends Attempt>(video: VideoEntry, attempts: Own[], first: Own, want: Want): Next<Own> {
  const hasFallenBack = first !== attempts[0] && first.candidate.kind !== 'capture';
  const abandoned = attempts
    .slice(0, hasFallenBack ? attempts.indexOf(first) : 0)
    .map(({ candidate, error }) => ({ candidate, problem: reasonOf(error) }));
  // The warning about the fallback already says that the picture is smaller.
  const differencesIn = (one: Own): Difference[] =>
    (one.differences ?? []).filter(({ kind }) => !(hasFallenBack && one === first && kind === 'smaller'));
  const keep = (one: Own): Next<Own> => {
    const fallen = abandoned
      .slice(0, one === first ? 1 : 0)
      .map(
        ({ candidate, problem }) =>
          `The rendition ${candidate.id} could not be saved: ${problem}. This is ${one.candidate.id}, the next best.`,
      );
    return {
      keep: one,
      abandoned,
      warnings: [...fallen, ...differencesIn(one).map(({ text }) => `The file ${text}.`)],
    };
  };
  const right = attempts.find((one) => !one.error && (one.isLive || isFinal(one.candidate, differencesIn(one))));
  if (right) return keep(right);

  const tried = attempts.map(({ candidate }) => candidate);
  const agreeing = video.candidates.filter((one) => !(want.isBest && differencesFrom(video.player, one).length));
  const other = untried(agreeing, tried, want) ?? lastResort(tried, want);
  const why = `${first.candidate.id} ${differencesIn(first)[0]?.text}`;
  const notice = first === attempts.at(-1) ? `The rendition ${why}, so another is tried.` : undefined;
  if (other) return { try: other, why, notice };
  const cut = differencesIn(first).find(({ kind }) => kind === 'shorter');
  if (!cut) return keep(first);
  const advice = 'See what the page has with -F, or try --lane player';
  return { fail: new ReeltakeError('incomplete', `The file ${cut.text}, and no other rendition is whole. ${advice}.`) };
}

/** What to do after these attempts, in their order. It is pure. */
export function nextStep<Own extends Attempt>(video: VideoEntry, attempts: Own[], want: Want): Next<Own> {
  const last = attempts.at(-1);
  const versions = attempts.filter(({ candidate }) => candidate === last?.candidate).length;
  if (last?.error instanceof ReplacedError && versions < MAX_VERSIONS) {
    const notice = 'The video changed on the server, so the download restarts.';
    return { try: last.candidate, why: 'it changed on the server', notice, isRestart: true };
  }
  // Only the last version of a candidate counts.
  const ended = attempts.filter(({ candidate }, index) => attempts[index + 1]?.candidate !== candidate);
  const drafted = ended.find(({ error }) => !error);
  if (drafted) return afterDraft(video, ended, drafted, want);
  if (ended[0]?.error) return afterFailures(video, ended, ended[0].error, want);
  const { format } = want.choice;
  const chosen = format ? `it is what -f ${format} picks` : 'it is the best rendition';
  return { try: want.first, why: want.transfer.lane === 'player' ? 'that lane was asked for' : chosen };
}
