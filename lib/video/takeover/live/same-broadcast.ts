import { withFile } from '../../../base/bytes/byte-source';
import { throwIfBug } from '../../../base/errors';
import { KIB } from '../../../base/limits';
import type { Reader } from '../../../web/http/reader';
import { plannedSeconds } from '../../plan/stream';
import type { StreamPlan } from '../../plan/types';
import { readStart } from '../identity/fingerprint';
import type { LiveLog } from './log';
import type { LoggedTrack } from './logged-segments';
import { hasArrived, segmentsIn } from './logged-segments';

const COMPARED_BYTES = 16 * KIB;
/** A log is written when a segment is listed, which is up to a reload after it was made. */
const SLACK_SECONDS = 10;

const rolesOf = (tracks: LoggedTrack[]): string => tracks.map(({ role, language }) => `${role} ${language}`).join();

/** Whether a playlist goes on from an interrupted recording with nothing missing. Numbers alone do not show that, as encoders restart them. */
export async function goesOnFrom(log: LiveLog, plan: StreamPlan, reader: Reader): Promise<boolean> {
  if (rolesOf(log.header.details as LoggedTrack[]) !== rolesOf(plan.tracks)) return false;
  const [logged = []] = segmentsIn(log);
  const listed = plan.tracks[0]?.segments ?? [];
  const [held, newest, first, last] = [
    logged.findLast((one) => hasArrived(log, one)),
    logged.at(-1),
    listed[0],
    listed.at(-1),
  ];
  if (!held || !newest || !first || !last || held.restarts !== newest.restarts) return false;
  if (first.livePosition.start > held.livePosition.end + 0.001 || last.livePosition.start < newest.livePosition.start)
    return false;
  const same = listed.find(({ livePosition }) => livePosition.start === held.livePosition.start);
  const theirs = same && !same.key ? await readStart(same, COMPARED_BYTES, reader).catch(throwIfBug) : undefined;
  if (theirs) return theirs.equals(await withFile(log.pathOf(held.id), (file) => file.read(0, COMPARED_BYTES)));
  // With no bytes to compare, the stream must have gained about as much as time has passed.
  const gained = plannedSeconds(listed.filter(({ livePosition }) => livePosition.start > newest.livePosition.start));
  return (Date.now() - log.writtenAtMs) / 1000 < gained + 2 * last.durationSeconds + SLACK_SECONDS;
}
