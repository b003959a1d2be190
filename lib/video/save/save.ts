import { renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { firstLine, ReeltakeError, throwIfBug, toReeltakeError } from '../../base/errors';
import { makeFolder } from '../../base/folders';
import { lockPath } from '../../base/lock';
import { DamagedStreamError } from '../../media/remux/timing/lengths';
import { NotMediaError } from '../../web/http/failures';
import type { RenditionAttempt } from '../../web/session/events';
import type { Session } from '../../web/session/session';
import { reinspect } from '../inspect';
import type { SaveSettings } from '../settings';
import { extensionOf } from '../sources/file/fetch';
import { saverFor } from '../sources/table';
import type { Difference } from '../survey/agreement';
import { sameRendition, withoutMeasurements } from '../survey/renditions';
import { selectCandidate } from '../survey/select';
import type { Candidate, Survey } from '../survey/types';
import { findVideo, type VideoEntry, videoOf } from '../survey/videos';
import { digestOf } from '../takeover/identity/fingerprint';
import { ReplacedError } from '../takeover/pieces/part';
import { removeWorkFiles } from '../takeover/workspace';
import type { Tracker } from '../tracker/tracker';
import { Choice } from './choose';
import { editSaved, needsEditing } from './edit';
import { checkEditsFit, firstMarks, markedPath, partKey } from './edit-options';
import type { Outcome, SavedVideo, SaveJob } from './job';
import { idOf, pathOf } from './names/naming';
import { publish } from './names/publish';
import { writeSidecars } from './sidecars';
import { withGatheredSubtitles } from './subtitles';

const MAX_VERSIONS = 3;

/** Opens the page again, and finds the job's video in the new survey. */
async function findAgain(job: SaveJob): Promise<{ survey: Survey; video: VideoEntry }> {
  const old = videoOf(job.survey, job.candidate);
  const survey = await reinspect(job.session, job.survey, job.transfer);
  const video = findVideo(survey, old);
  if (!video)
    throw new ReeltakeError('incomplete', `The page no longer has video ${old.number}. See what it has with -F.`);
  if (video.number !== old.number) job.session.log('takeover', `video ${old.number} is now listed as ${video.number}`);
  return { survey, video };
}

/** A video that is replaced midway is started again, so that the file is one whole version. */
async function saveOneVersion(job: SaveJob): Promise<Outcome> {
  for (let version = 1; ; version++) {
    try {
      return await saverFor(job.candidate)[job.choice.sample ? 'sample' : 'save'](job);
    } catch (error) {
      if (!(error instanceof ReplacedError)) throw error;
      removeWorkFiles(job.takeover.workPath);
      if (version === MAX_VERSIONS) throw error;
      job.takeover.progress.notice('The video changed on the server, so the download restarts.');
      job.session.events.emit('restart');
      const { survey, video } = await findAgain(job);
      // Ids and the file's name follow a video's rank, so one that has moved keeps those of the old survey.
      if (video.number !== job.candidate.video) job.candidate = sameRendition(video.candidates, job.candidate);
      else Object.assign(job, { survey, candidate: selectCandidate(survey, job.choice, video.number) });
    }
  }
}

function resultOf(
  { survey, candidate, session }: SaveJob,
  { file, facts, lane, sample, existed, live, part }: Outcome,
): SavedVideo {
  const { width, height, durationSeconds, hasAudio = candidate.hasAudio } = facts;
  const { wholeSeconds, removed, ...held } = part ?? {};
  return {
    ok: true,
    url: survey.url,
    title: videoOf(survey, candidate).title,
    file,
    bytes: statSync(file).size,
    kind: candidate.kind,
    width,
    height,
    durationSeconds: durationSeconds && Math.round(durationSeconds * 1000) / 1000,
    hasAudio,
    lane: lane ?? session.lanes.latest,
    ...(sample && { sample }),
    ...(existed && { existed }),
    ...(live && { live }),
    ...held,
  };
}

/** One candidate's file, which has no name yet unless it was there before. */
interface Attempt {
  job: SaveJob;
  outcome: Outcome;
  differences: Difference[];
  warnings: string[];
}

/** The server will not give the bytes again, though it gave them to the player. */
const isRefusal = (error: unknown): error is ReeltakeError =>
  error instanceof ReeltakeError && (error.code === 'denied' || error.status === 404 || error.status === 410);

class KnownProblemError extends ReeltakeError {
  constructor(problem: string) {
    super('incomplete', `${problem}. Try another rendition (-F, -f).`);
  }
}

/** Another rendition may be spared. That is not so for a server that is out of reach, where a resume serves better. */
const isOfRendition = (error: unknown): error is ReeltakeError =>
  error instanceof ReeltakeError &&
  (error instanceof DamagedStreamError ||
    error instanceof NotMediaError ||
    error instanceof KnownProblemError ||
    error.code === 'unsupported' ||
    (error.status ?? 0) >= 400);

/** Saves one video of a survey: its chosen rendition, or the next if that is not what the player showed. */
class VideoSaver {
  private readonly session: Session;
  private readonly survey: Survey;
  private readonly settings: SaveSettings;
  private readonly tracker: Tracker;
  private readonly choice: Choice;
  private readonly unlocks = new Map<string, () => void>();

  constructor(session: Session, survey: Survey, settings: SaveSettings, tracker: Tracker) {
    this.session = session;
    this.survey = survey;
    this.settings = settings;
    this.tracker = tracker;
    this.choice = new Choice(survey, settings);
  }

  async save(): Promise<SavedVideo> {
    try {
      return await this.finish(await this.bestAttempt());
    } catch (error) {
      // A part that the video does not have will never be resumed.
      const isVain = error instanceof ReeltakeError && error.code === 'bad-input' && partKey(this.settings.choice);
      if (isVain) for (const workPath of this.unlocks.keys()) removeWorkFiles(workPath);
      throw error;
    } finally {
      for (const unlock of this.unlocks.values()) unlock();
    }
  }

  private async firstAttempt(): Promise<Attempt> {
    const { format } = this.settings.choice;
    const chosen = format ? `it is what -f ${format} picks` : 'it is the best rendition';
    const why = this.settings.transfer.lane === 'player' ? 'that lane was asked for' : chosen;
    return this.attempt(this.choice.first, why).catch(async (error) => {
      const fallen = await this.fallBack(error);
      if (fallen) return fallen;
      const capture = isRefusal(error) && this.choice.lastResort();
      if (!capture) throw error;
      this.tracker.notice('The server does not give this video a second time, so it is taken from the player.');
      const captured = await this.tryAttempt(capture, 'the server refused the download');
      if (!captured) throw error;
      this.removeFailed(captured);
      return captured;
    });
  }

  /** Goes down a stream's renditions as a player does, while the fault lies with the rendition. */
  private async fallBack(firstError: unknown): Promise<Attempt | undefined> {
    const { choice, session } = this;
    const reasonOf = (error: unknown): string => firstLine(error).split('. ', 1)[0]?.replace(/\.$/, '') ?? '';
    const problem = `The rendition ${choice.first.id} could not be saved: ${reasonOf(firstError)}.`;
    const abandoned = [{ candidate: choice.first, problem: reasonOf(firstError) }];
    for (let error = firstError; isOfRendition(error); ) {
      const next = choice.take(choice.fallback());
      // The last rendition keeps its tracks if it cannot be remuxed, and its error says where.
      if (!next && error.code === 'unsupported') throw error;
      if (!next) break;
      try {
        const attempt = await this.attempt(next, problem);
        attempt.job.warn(`${problem} This is ${next.id}, the next best.`);
        this.removeFailed(attempt);
        for (const one of abandoned) session.events.emit('abandon', one);
        return { ...attempt, differences: attempt.differences.filter(({ kind }) => kind !== 'smaller') };
      } catch (later) {
        throwIfBug(later);
        error = later;
        abandoned.push({ candidate: next, problem: reasonOf(later) });
      }
    }
    return undefined;
  }

  /** What other candidates left for a resume is of no more use. */
  private removeFailed({ job }: Attempt): void {
    for (const workPath of this.unlocks.keys()) if (workPath !== job.takeover.workPath) removeWorkFiles(workPath);
  }

  /** The first attempt that agrees with the player, or else the very first. */
  private async bestAttempt(): Promise<Attempt> {
    const { choice, session, tracker } = this;
    const first = await this.firstAttempt();
    let next = choice.isFinal(first.job.candidate, first.differences) ? undefined : choice.next();
    if (!next) return first;
    const reason = `${first.job.candidate.id} ${first.differences[0]?.text}`;
    tracker.notice(`The rendition ${reason}, so another is tried.`);
    const aside = `${first.job.takeover.workPath}.part.first`;
    if (first.outcome.name) renameSync(first.outcome.file, aside);
    if (first.outcome.name) first.outcome.file = aside;
    removeWorkFiles(first.job.takeover.workPath);
    for (; next; next = choice.next()) {
      const attempt = await this.tryAttempt(next, reason);
      const isRight = attempt && choice.isFinal(attempt.job.candidate, attempt.differences);
      if (isRight || session.signal.aborted) rmSync(aside, { force: true });
      if (isRight) return attempt;
      session.signal.throwIfAborted();
      if (attempt) removeWorkFiles(attempt.job.takeover.workPath);
    }
    return first;
  }

  /** A fallback that fails says less than what it stood in for, so its error is only logged. */
  private tryAttempt(candidate: Candidate, why: string): Promise<Attempt | undefined> {
    return this.attempt(candidate, why).catch((error) => {
      throwIfBug(error);
      return void this.session.log('takeover', `${candidate.id} failed too: ${firstLine(error)}`);
    });
  }

  private async attempt(candidate: Candidate, why: string): Promise<Attempt> {
    const { session, tracker } = this;
    session.log(
      'takeover',
      `saving ${candidate.id} of video ${candidate.video} from its ${candidate.source.type}: ${why}`,
    );
    checkEditsFit(this.settings, candidate);
    const announced: RenditionAttempt = { candidate };
    session.events.emit('attempt', announced);
    if (announced.problem) throw new KnownProblemError(announced.problem);
    const warnings = [...this.survey.warnings];
    const job = this.jobFor(candidate, warnings);
    const { workPath } = job.takeover;
    makeFolder(dirname(workPath));
    const onWait = (): void => tracker.notice('Another run is saving this file. Waiting for it.');
    if (!this.unlocks.has(workPath)) this.unlocks.set(workPath, await lockPath(workPath, session.signal, onWait));
    const outcome = await saveOneVersion(job);
    // A video that was replaced midway is no longer the one that the player showed.
    const differences = job.candidate === candidate ? this.choice.differences(candidate, outcome) : [];
    return { job, outcome, differences, warnings };
  }

  private jobFor(candidate: Candidate, warnings: string[]): SaveJob {
    const { session, survey, tracker } = this;
    const { choice, output, transfer } = this.settings;
    const { connections, pieceBytes, maxFileBytes, throttle } = transfer;
    const { gate } = session;
    const reader = session.reader('takeover', transfer);
    const stated = withoutMeasurements(candidate);
    const mark = choice.sample ? 'sample.' : partKey(choice) && `${digestOf(partKey(choice)).slice(0, 6)}.`;
    const workPath = pathOf(survey, stated, output, mark + extensionOf(stated));
    const job: SaveJob = {
      ...{ session, survey, candidate, choice, output, transfer, reader },
      firstCandidate: candidate,
      warnings,
      hasFallback: Boolean(this.choice.fallback()),
      takeover: { reader, progress: tracker, connections, pieceBytes, maxFileBytes, throttle, workPath, gate },
      marks: firstMarks(choice),
      pathFor: (extension, facts) => markedPath(job, extension, facts),
      publish: (workFile, path) => gate.then(() => publish(workFile, path)),
      async renew() {
        tracker.notice('The server no longer serves this address, so it is looked up again.');
        return sameRendition((await findAgain(job)).video.candidates, job.candidate);
      },
      warn(message) {
        if (warnings.includes(message)) return;
        warnings.push(message);
        tracker.notice(`Warning: ${message}`);
      },
    };
    return job;
  }

  private async finish({ job, outcome: held, differences, warnings }: Attempt): Promise<SavedVideo> {
    const { choice, tracker } = this;
    const { workPath } = job.takeover;
    const cut = !choice.isFinal(job.candidate, differences) && differences.find(({ kind }) => kind === 'shorter');
    if (cut) {
      if (held.name) rmSync(held.file, { force: true });
      removeWorkFiles(workPath);
      const advice = 'See what the page has with -F, or try --lane player';
      throw new ReeltakeError('incomplete', `The file ${cut.text}, and no other rendition is whole. ${advice}.`);
    }
    const isEdited = needsEditing(job, held);
    const made = isEdited ? await editSaved(job, held) : held;
    const outcome = made.name ? { ...made, file: await job.publish(made.file, made.name) } : made;
    if (!outcome.existed) removeWorkFiles(workPath);
    if (job.choice.removeAds && !outcome.part?.removedAdSeconds)
      job.warn('No whole ad break is marked, so none was left out.');
    if (outcome.sample) job.warn('This is a sample, not the video: it holds only the start.');
    for (const remark of [...differences.map(({ text }) => `The file ${text}.`), ...choice.remarks(held)])
      job.warn(remark);
    const sidecars = await writeSidecars(
      ...(isEdited ? withGatheredSubtitles(job, outcome) : ([job, outcome] as const)),
      idOf(this.survey.url),
    );
    const result = resultOf(job, outcome);
    if (outcome.existed) tracker.begin(result.bytes, result.bytes);
    tracker.finish();
    return { ...result, ...(sidecars.length && { sidecars }), ...(warnings.length && { warnings }) };
  }
}

/** Takes a survey's chosen rendition to a named, verified file. */
export async function save(
  session: Session,
  survey: Survey,
  settings: SaveSettings,
  tracker: Tracker,
): Promise<SavedVideo> {
  const saver = new VideoSaver(session, survey, settings, tracker);
  const paused = session.pause();
  try {
    return await saver.save();
  } catch (error) {
    session.signal.throwIfAborted();
    throw toReeltakeError(error);
  } finally {
    await paused;
  }
}
