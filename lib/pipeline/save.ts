import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemClock } from '../clock';
import { ReeltakeError, toReeltakeError } from '../errors';
import { makeFolder } from '../folders';
import { Throttle } from '../http/throttle';
import { lockPath } from '../lock';
import { selectCandidate } from '../survey/select';
import type { Candidate, Survey } from '../survey/types';
import { ReplacedError } from '../takeover/part';
import { removeWorkFiles } from '../takeover/workspace';
import type { Tracker } from '../tracker/tracker';
import type { Outcome, SavedVideo, SaveJob } from './job';
import { asStated } from './measure';
import { idOf, pathOf, titleOf } from './naming';
import type { SaveOptions } from './options';
import { extensionOf, saveFile } from './save-file';
import { saveSample } from './save-sample';
import { firstPlanOf, saveStream } from './save-stream';
import type { Session } from './session';
import { writeSidecars } from './sidecars';

const MOST_VERSIONS = 3;

export interface BatchPlace {
  /** For `%(autonumber)s`. */
  position?: number;
}

function sameRendition({ candidates }: Survey, old: Candidate): Candidate {
  const keys = ['video', 'kind', 'hasVideo', 'width', 'height'] as const;
  const alike = candidates.filter((one) => keys.every((key) => asStated(one)[key] === asStated(old)[key]));
  const found =
    alike.find(({ size }) => size && size === old.size) ??
    alike.find(({ id, bitrate }) => id === old.id && bitrate === old.bitrate) ??
    alike.find(({ bitrate }) => bitrate === old.bitrate) ??
    alike.find(({ id }) => id === old.id) ??
    alike[0];
  const problem = (found ?? candidates.find(({ problem }) => problem))?.problem;
  if (problem) throw new ReeltakeError(problem.code, problem.message);
  if (found) return { ...found, language: old.language };
  throw new ReeltakeError(
    'incomplete',
    `The page no longer offers the rendition ${old.id}. Run the command again, or choose another with -f.`,
  );
}

async function saveOnce(job: SaveJob): Promise<Outcome> {
  if (job.session.tape?.isSample) return saveSample(job);
  return job.candidate.kind === 'file' ? saveFile(job) : saveStream(job, await firstPlanOf(job));
}

/** A video that is replaced midway is started again, so that the file is one whole version. */
async function saveOneVersion(job: SaveJob): Promise<Outcome> {
  for (let version = 1; ; version++) {
    try {
      return await saveOnce(job);
    } catch (error) {
      if (!(error instanceof ReplacedError)) throw error;
      removeWorkFiles(job.takeover.workPath);
      if (version === MOST_VERSIONS) throw error;
      job.takeover.progress.notice('The video changed on the server, so the download restarts.');
      job.session.tape?.forgetFiles?.();
      job.survey = await job.session.reinspect(job.survey, job.options);
      job.candidate = selectCandidate(job.survey, job.options.format, job.options.video);
    }
  }
}

function resultOf(
  { survey, candidate, session }: SaveJob,
  { file, facts, lane, sample, existed, live }: Outcome,
): SavedVideo {
  const { width, height, durationSeconds } = facts;
  return {
    ok: true,
    url: survey.url,
    title: titleOf(survey, candidate),
    file,
    bytes: statSync(file).size,
    kind: candidate.kind,
    width,
    height,
    durationSeconds: durationSeconds && Math.round(durationSeconds * 1000) / 1000,
    lane: lane ?? session.lanes.latest,
    ...(sample && { sample }),
    ...(existed && { existed }),
    ...(live && { live }),
  };
}

/** Takes a survey's chosen rendition to a named, verified file. */
export async function save(
  session: Session,
  survey: Survey,
  options: SaveOptions & BatchPlace,
  tracker: Tracker,
): Promise<SavedVideo> {
  const candidate = selectCandidate(survey, options.format, options.video);
  const { connections = 16, pieceBytes, maxFileBytes, bytesPerSecond } = options;
  const reader = session.reader('takeover', options);
  const stated = asStated(candidate);
  const workPath = pathOf(survey, stated, options, (session.tape?.isSample ? 'sample.' : '') + extensionOf(stated));
  const throttle = bytesPerSecond ? new Throttle(bytesPerSecond, systemClock) : undefined;
  const warnings = [...survey.warnings];
  const job: SaveJob = {
    session,
    survey,
    candidate,
    firstCandidate: candidate,
    options,
    reader,
    takeover: {
      reader,
      progress: tracker,
      connections,
      pieceBytes,
      maxFileBytes,
      throttle,
      workPath,
      sourceVerified: session.tape?.verified,
    },
    pathFor: (extension, facts) => pathOf(job.survey, job.candidate, options, extension, facts),
    async renew() {
      tracker.notice('The server no longer serves this address, so it is looked up again.');
      return sameRendition(await session.reinspect(job.survey, options), job.candidate);
    },
    warn(message) {
      warnings.push(message);
      tracker.notice(message);
    },
  };
  let unlock: (() => void) | undefined;
  const paused = session.pause();
  try {
    makeFolder(dirname(workPath));
    unlock = await lockPath(workPath, session.signal, () =>
      tracker.notice('Another run is saving this file. Waiting for it.'),
    );
    const outcome = await saveOneVersion(job);
    if (!outcome.existed) removeWorkFiles(workPath);
    if (outcome.sample) job.warn('This is a sample, not the video: it holds only the start.');
    const sidecars = await writeSidecars(job, outcome, idOf(survey.url));
    const result = resultOf(job, outcome);
    if (outcome.existed) tracker.begin(result.bytes, result.bytes);
    tracker.finish();
    return { ...result, ...(sidecars.length && { sidecars }), ...(warnings.length && { warnings }) };
  } catch (error) {
    session.signal.throwIfAborted();
    throw toReeltakeError(error);
  } finally {
    unlock?.();
    await paused;
  }
}
