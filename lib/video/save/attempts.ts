import { firstLine, isBug, ReeltakeError, toReeltakeError } from '../../base/errors';
import { DamagedStreamError } from '../../media/remux/timing/lengths';
import { DamagedFileError } from '../../media/verify';
import { revisit } from '../inspect';
import type { VideoSession } from '../session';
import type { SaveSettings } from '../settings';
import { sourceOf } from '../sources/table';
import { sameRendition } from '../survey/renditions';
import { selectCandidate } from '../survey/select';
import type { Candidate, Survey } from '../survey/types';
import { findVideo, type VideoEntry, videoOf } from '../survey/videos';
import { ReplacedError } from '../takeover/pieces/part';
import { Workspace } from '../takeover/workspace';
import type { Tracker } from '../tracker/tracker';
import { differencesOf, type Want } from './choose';
import { checkEditsFit, partKey } from './edit-options';
import { findSaved } from './find-saved';
import type { Draft, SaveJob } from './job';
import { LiveLogs } from './live-logs';
import { workPathOf } from './names/paths';
import { type Attempt, fallbackAfter, KnownProblemError } from './next-step';

/** An attempt, with its job and any draft that it gave. */
export interface Tried extends Attempt {
  job?: SaveJob;
  draft?: Draft;
}

type Target = Pick<SaveJob, 'survey' | 'candidate' | 'restartOf' | 'memory'>;

/** A section that the video does not have will never be resumed. */
export const isImpossibleSection = (error: unknown, { choice }: SaveSettings): boolean =>
  error instanceof ReeltakeError && error.code === 'bad-input' && Boolean(partKey(choice));

/** Resuming would only arrive at the same bytes and the same fault. */
const isSpoilt = (error: ReeltakeError): boolean =>
  error.code === 'drm' || [ReplacedError, DamagedStreamError, DamagedFileError].some((type) => error instanceof type);

/** Carries out the attempts at one video, and holds their work files until it is closed. */
export class Attempts {
  readonly all: Tried[] = [];
  readonly logs: LiveLogs;
  private readonly session: VideoSession;
  private readonly settings: SaveSettings;
  private readonly tracker: Tracker;
  private readonly want: Want;
  private readonly workspaces = new Map<string, Workspace>();

  constructor(session: VideoSession, settings: SaveSettings, tracker: Tracker, want: Want) {
    this.session = session;
    this.settings = settings;
    this.tracker = tracker;
    this.want = want;
    this.logs = new LiveLogs(session, settings.output, (message) => tracker.notice(message));
  }

  /** Finds the candidate saved, or fetches it. A failure is noted, and only a bug or an abort is thrown. */
  async run(candidate: Candidate, isRestart = false): Promise<void> {
    const { session, settings, want } = this;
    const source = sourceOf(candidate);
    const last = this.all.at(-1);
    this.makeRoom();
    let job: SaveJob | undefined;
    try {
      checkEditsFit(settings, candidate, source.isServersFile);
      const problem = session.plugin.problemWith?.(candidate);
      if (problem) throw new KnownProblemError(problem);
      const target =
        isRestart && last?.job ? await this.newVersion(last.job) : { survey: want.survey, candidate, memory: {} };
      job = await this.jobFor(target, candidate);
      const own = sourceOf(job.candidate);
      const draft = (await findSaved(job)) ?? (await (settings.choice.sample ? own.sample(job) : own.fetch(job)));
      // A video that was replaced midway is no longer the one that the player showed.
      this.all.push({
        candidate,
        job,
        draft,
        isLive: draft.live,
        differences: isRestart ? [] : differencesOf(job.video, candidate, draft, want),
      });
    } catch (cause) {
      const error = toReeltakeError(cause);
      job?.work.afterFailure(isSpoilt(error) || isImpossibleSection(error, settings));
      if (isBug(error) || session.signal.aborted) throw error;
      session.log('takeover', `${candidate.id} failed: ${firstLine(error)}`);
      this.all.push({ candidate, job, error });
    }
  }

  /** Deletes the drafts, and with `includesFailed` what failed attempts left for a resume. */
  discard(includesFailed: boolean): void {
    for (const { job, draft } of this.all) {
      if (draft && !draft.existed) job?.work.clear();
      else if (!draft && includesFailed) job?.work.afterFailure(true);
    }
  }

  close(): void {
    for (const work of this.workspaces.values()) work.close();
  }

  /** The first draft is kept in case nothing better comes. A later one that was not right is of no use. */
  private makeRoom(): void {
    const last = this.all.at(-1);
    if (!last?.job || !last.draft || last.draft.existed) return;
    if (last !== this.all.find(({ draft }) => draft)) last.job.work.clear();
    else last.draft = { ...last.draft, file: last.job.work.setAside(last.draft.file) };
  }

  /** Opens the page again, and finds a video in the new survey. */
  private async findAgain(old: Survey, before: VideoEntry): Promise<{ survey: Survey; video: VideoEntry }> {
    const survey = await revisit(this.session, old, this.settings, (again) => again);
    const video = findVideo(survey, before);
    if (!video)
      throw new ReeltakeError('incomplete', `The page no longer has video ${before.number}. See what it has with -F.`);
    if (video.number !== before.number)
      this.session.log('takeover', `video ${before.number} is now listed as ${video.number}`);
    return { survey, video };
  }

  private async newVersion(old: SaveJob): Promise<Target> {
    this.session.plugin.media?.forget();
    const { survey, video } = await this.findAgain(old.survey, old.video);
    const kept = { memory: old.memory, restartOf: old.restartOf ?? old.candidate };
    // Ids and the file's name follow a video's rank, so one that has moved keeps those of the old survey.
    if (video.number !== old.video.number)
      return { ...kept, survey: old.survey, candidate: sameRendition(video.candidates, old.candidate) };
    return { ...kept, survey, candidate: selectCandidate(survey, old.choice, video.number) };
  }

  private async workspaceAt(path: string, isLive = false): Promise<Workspace> {
    const onWait = (): void => this.tracker.notice('Another run is saving this file. Waiting for it.');
    const work =
      this.workspaces.get(path) ??
      (await (isLive ? Workspace.openFree(path) : Workspace.open(path, this.session.signal, onWait)));
    this.workspaces.set(path, work);
    return work;
  }

  /** `asked` is the candidate of the first survey, of which the target may be a later version. */
  private async jobFor(target: Target, asked: Candidate): Promise<SaveJob> {
    const { session, settings, tracker, want } = this;
    const { choice, output, transfer } = settings;
    const { connections, sharers, pieceBytes, maxFileBytes, outageWaitMs, throttle } = transfer;
    const { survey, candidate } = target;
    const video = videoOf(survey, candidate);
    const reader = session.reader('takeover', transfer);
    const work = await this.workspaceAt(
      workPathOf(want.survey, asked, settings),
      asked.live || asked.kind === 'capture',
    );
    const warnings = [...want.survey.warnings];
    const tried = [...this.all.map((attempt) => attempt.candidate), asked];
    const capture = { durationSeconds: video.player?.durationSeconds };
    const job: SaveJob = {
      ...{ ...target, session, video, choice, output, transfer, reader, work, warnings },
      hasFallback: Boolean(fallbackAfter(videoOf(want.survey, asked), tried, want)),
      takeover: {
        reader,
        progress: tracker,
        connections,
        sharers,
        pieceBytes,
        maxFileBytes,
        outageWaitMs,
        throttle,
        work,
        gate: session.gate,
      },
      openLog: (spec, goesOn) => this.logs.open(job, spec, goesOn),
      renew: async () => {
        tracker.notice('The server no longer serves this address, so it is looked up again.');
        return sameRendition((await this.findAgain(survey, video)).video.candidates, candidate);
      },
      revisit: (use) => revisit(session, survey, { transfer, capture }, use),
      warn(message) {
        if (warnings.includes(message)) return;
        warnings.push(message);
        tracker.notice(`Warning: ${message}`);
      },
    };
    return job;
  }
}
