import type { CandidateSummary, SurveySummary } from '../survey/summary';
import { displayUrl, printable } from '../text/printable';
import { duration, megabytes } from '../text/units';
import { table } from './table';

function rowOf(candidate: CandidateSummary, isChosen: boolean): string[] {
  const {
    id,
    kind,
    container,
    width,
    height,
    hasVideo,
    hasAudio,
    durationSeconds,
    live,
    size,
    bitrate,
    requested,
    problem,
    ranges,
  } = candidate;
  const notes = [
    problem && `cannot be saved (${problem.code})`,
    !requested && kind === 'file' && 'listed, not requested',
    hasAudio === false && 'no sound',
    ranges === false && 'no ranges',
  ];
  return [
    isChosen ? '*' : '',
    id,
    kind === 'file' ? (container ?? kind) : kind,
    height ? `${width ?? '?'}x${height}` : hasVideo ? '?' : 'audio only',
    live ? 'live' : durationSeconds ? duration(durationSeconds) : '?',
    size ? megabytes(size) : bitrate ? `${Math.round(bitrate / 1000)} kbit/s` : '?',
    displayUrl(candidate.url).replace(/^\w+:\/\//, ''),
    notes.filter(Boolean).join(', '),
  ];
}

/** What `-F` prints. */
export function listing({ title, titleSource, videos, candidates, best, warnings }: SurveySummary): string {
  const sections = videos.map(({ number, score, reasons, isContent, tied }) => {
    const standing =
      number === best.video ? 'chosen' : tied ? 'equally likely' : isContent ? 'less likely' : 'not the main video';
    const rows = candidates
      .filter(({ video }) => video === number)
      .map((candidate) => rowOf(candidate, candidate.id === best.id));
    return `Video ${number} (${standing}, score ${score}): ${reasons.join('; ')}\n${table([['', 'ID', 'KIND', 'PICTURE', 'LENGTH', 'SIZE', 'ADDRESS', ''], ...rows])}`;
  });
  const isFirst = candidates.find(({ video }) => video === best.video)?.id === best.id;
  const why = isFirst
    ? `the ${best.hasVideo ? 'largest picture' : 'best sound'} of video ${best.video}`
    : 'what -f asks for';
  return [
    `${printable(title)} (title from ${titleSource})`,
    ...sections,
    [`* ${best.id} is chosen: it is ${why}.`, ...warnings.map(printable)].join('\n'),
  ].join('\n\n');
}
