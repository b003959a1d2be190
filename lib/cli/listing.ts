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
    differences = [],
  } = candidate;
  const notes = [
    problem && `cannot be saved (${problem.code})`,
    !requested && kind === 'file' && 'listed, not requested',
    hasAudio === false && 'no sound',
    ...differences.filter((text) => !text.includes('no sound')),
    kind === 'capture' && 'taken as the page feeds its player',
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

const INPUTS = { url: 'given a URL', 'media-source': 'fed by script (MediaSource)', blob: 'fed by script (Blob)' };

function playerLine({ player, statedSeconds }: SurveySummary['videos'][number]): string {
  const stated = statedSeconds ? ` The page's metadata says ${duration(statedSeconds)}.` : '';
  if (!player) return `No player showed it.${stated}`;
  const { input, width, height, durationSeconds, hasAudio, codecs = [] } = player;
  const facts = [
    height ? `${width}x${height}` : 'no picture',
    durationSeconds ? duration(durationSeconds) : 'no known length',
    hasAudio !== undefined && (hasAudio ? 'with sound' : 'no sound'),
    printable(codecs.join(' + ')),
  ];
  return `Its player, ${INPUTS[input]}, showed: ${facts.filter(Boolean).join(', ')}.${stated}`;
}

/** What `-F` prints. */
export function listing({ title, titleSource, videos, candidates, best, warnings }: SurveySummary): string {
  const sections = videos.map((entry) => {
    const { number, score, reasons, isContent, tied } = entry;
    const standing =
      number === best.video ? 'chosen' : tied ? 'equally likely' : isContent ? 'less likely' : 'not the main video';
    const rows = candidates
      .filter(({ video }) => video === number)
      .map((candidate) => rowOf(candidate, candidate.id === best.id));
    return `Video ${number} (${standing}, score ${score}): ${reasons.join('; ')}\n${playerLine(entry)}\n${table([['', 'ID', 'KIND', 'PICTURE', 'LENGTH', 'SIZE', 'ADDRESS', ''], ...rows])}`;
  });
  const isFirst = candidates.find(({ video }) => video === best.video)?.id === best.id;
  const hasUnlike = candidates.some(({ video, differences }) => video === best.video && differences);
  const why = isFirst
    ? `the ${best.hasVideo ? 'largest picture' : 'best sound'} of video ${best.video}${hasUnlike ? ' that is like what played' : ''}`
    : 'what -f asks for';
  return [
    `${printable(title)} (title from ${titleSource})`,
    ...sections,
    [`* ${best.id} is chosen: it is ${why}.`, ...warnings.map(printable)].join('\n'),
  ].join('\n\n');
}
