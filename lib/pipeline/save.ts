import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { publish } from '../assemble/publish';
import { systemClock } from '../clock';
import { ReeltakeError, toReeltakeError } from '../errors';
import { makeFolder } from '../folders';
import { Throttle } from '../http/throttle';
import { lockPath } from '../lock';
import { sameRendition, withoutMeasurements } from '../survey/renditions';
import { selectCandidate } from '../survey/select';
import type { Survey } from '../survey/types';
import { findVideo, type VideoEntry, videoOf } from '../survey/videos';
import { ReplacedError } from '../takeover/part';
import { removeWorkFiles } from '../takeover/workspace';
import type { Tracker } from '../tracker/tracker';
import { reinspect } from './inspect';
import type { Outcome, SavedVideo, SaveJob } from './job';
import { idOf, pathOf } from './naming';
import { extensionOf } from './save-file';
import { saverFor } from './savers';
import type { Session } from './session';
import type { SaveSettings, TransferSettings } from './settings';
import { writeSidecars } from './sidecars';

const MAX_VERSIONS = 3;

/** Opens the page again, and finds the job's video in the new survey. */
async function findAgain(job: SaveJob, transfer: TransferSettings): Promise<{ survey: Survey; video: VideoEntry }> {
  const old = videoOf(job.survey, job.candidate);
  const survey = await reinspect(job.session, job.survey, transfer);
  const video = findVideo(survey, old);
  if (!video)
    throw new ReeltakeError('incomplete', `The page no longer has video ${old.number}. See what it has with -F.`);
  if (video.number !== old.number) job.session.log('takeover', `video ${old.number} is now listed as ${video.number}`);
  return { survey, video };
}

/** A video that is replaced midway is started again, so that the file is one whole version. */
async function saveOneVersion(job: SaveJob, transfer: TransferSettings): Promise<Outcome> {
  for (let version = 1; ; version++) {
    try {
      return await saverFor(job.candidate)[job.choice.sample ? 'sample' : 'save'](job);
    } catch (error) {
      if (!(error instanceof ReplacedError)) throw error;
      removeWorkFiles(job.takeover.workPath);
      if (version === MAX_VERSIONS) throw error;
      job.takeover.progress.notice('The video changed on the server, so the download restarts.');
      job.session.events.emit('restart');
      const { survey, video } = await findAgain(job, transfer);
      // Ids and the file's name follow a video's rank, so one that has moved keeps those of the old survey.
      if (video.number !== job.candidate.video) job.candidate = sameRendition(video.candidates, job.candidate);
      else Object.assign(job, { survey, candidate: selectCandidate(survey, job.choice.format, video.number) });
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
    title: videoOf(survey, candidate).title,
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
  { choice, output, transfer }: SaveSettings,
  tracker: Tracker,
): Promise<SavedVideo> {
  const candidate = selectCandidate(survey, choice.format, choice.video);
  const why = choice.format ? `it is what -f ${choice.format} picks` : 'it is the best rendition';
  session.log(
    'takeover',
    `saving ${candidate.id} of video ${candidate.video} from its ${candidate.source.type}: ${why}`,
  );
  const { connections, pieceBytes, maxFileBytes, bytesPerSecond } = transfer;
  const { gate } = session;
  const reader = session.reader('takeover', transfer);
  const stated = withoutMeasurements(candidate);
  const workPath = pathOf(survey, stated, output, (choice.sample ? 'sample.' : '') + extensionOf(stated));
  const throttle = bytesPerSecond ? new Throttle(bytesPerSecond, systemClock) : undefined;
  const warnings = [...survey.warnings];
  const job: SaveJob = {
    session,
    survey,
    candidate,
    firstCandidate: candidate,
    choice,
    output,
    reader,
    takeover: { reader, progress: tracker, connections, pieceBytes, maxFileBytes, throttle, workPath, gate },
    pathFor: (extension, facts) => pathOf(job.survey, job.candidate, output, extension, facts),
    publish: (workFile, path) => gate.then(() => publish(workFile, path)),
    async renew() {
      tracker.notice('The server no longer serves this address, so it is looked up again.');
      return sameRendition((await findAgain(job, transfer)).video.candidates, job.candidate);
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
    const outcome = await saveOneVersion(job, transfer);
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
