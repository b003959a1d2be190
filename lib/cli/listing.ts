import { displayUrl, printable } from '../base/text/printable';
import { duration, megabytes } from '../base/text/units';
import { formatFields } from '../video/survey/format-fields';
import type { CandidateSummary, SurveySummary } from '../video/survey/summary';
import { cellsOf, table, terminalWidth, wrap } from './table';

const HEADINGS = ['', 'ID', 'KIND', 'RESOLUTION', 'FPS', 'CODECS', 'LENGTH', 'SIZE'];
/** Left out in this order, until the table fits. */
const OPTIONAL_COLUMNS = ['KIND', 'FPS', 'CODECS', 'LENGTH'];
const NOTE_INDENT = 5;

function rowOf(candidate: CandidateSummary, isChosen: boolean): string[] {
  const { id, kind, container, width, height, hasVideo, durationSeconds, live, size, bitrate } = candidate;
  const { fps, vcodec, acodec } = formatFields(candidate);
  const codecs = [vcodec, acodec].flatMap((tag) =>
    tag && !/^(none|unknown)$/.test(tag) ? tag.slice(0, 8).split('.', 1) : [],
  );
  return [
    isChosen ? '*' : '',
    id,
    kind === 'file' ? (container ?? kind) : kind,
    height ? `${width ?? '?'}x${height}` : hasVideo ? '?' : 'audio only',
    fps ? String(Math.round(fps)) : '',
    codecs.join(' '),
    live ? 'live' : durationSeconds ? duration(durationSeconds) : '?',
    size ? megabytes(size) : bitrate ? `${Math.round(bitrate / 1000)} kbit/s` : '?',
  ];
}

function notesOf({ kind, hasAudio, requested, problem, ranges, differences = [] }: CandidateSummary): string {
  const notes = [
    problem && `cannot be saved (${problem.code})`,
    !requested && kind === 'file' && 'listed, not requested',
    hasAudio === false && 'no sound',
    ...differences.filter((text) => !text.includes('no sound')),
    kind === 'capture' && 'taken as the page feeds its player',
    ranges === false && 'no ranges',
  ];
  return notes.filter(Boolean).join(', ');
}

/** The host and the file's name tell URLs apart, so the middle gives way. */
function shortUrl(url: string, room: number): string {
  const text = displayUrl(url).replace(/^\w+:\/\//, '');
  const half = Math.floor((room - 1) / 2);
  return text.length > room ? `${text.slice(0, half)}…${text.slice(-half)}` : text;
}

/** Notes and URLs go under their rows. The renditions of a stream share a URL, which follows the last. */
function formatTable(candidates: CandidateSummary[], chosenId: string, width: number): string {
  const rows = [HEADINGS, ...candidates.map((candidate) => rowOf(candidate, candidate.id === chosenId))];
  const linesWithout = (count: number): string[] => {
    const isShown = (column: number): boolean =>
      !OPTIONAL_COLUMNS.slice(0, count).includes(HEADINGS[column] ?? '') &&
      (!column || rows.slice(1).some((row) => row[column]));
    const lines = table(rows.map((row) => row.filter((_, column) => isShown(column)))).split('\n');
    return count < OPTIONAL_COLUMNS.length && lines.some((line) => cellsOf(line) > width)
      ? linesWithout(count + 1)
      : lines;
  };
  const [heading, ...lines] = linesWithout(0);
  const details = candidates.flatMap((candidate, index) => {
    const isLast = candidates[index + 1]?.url !== candidate.url;
    const below = [notesOf(candidate), isLast && `from ${shortUrl(candidate.url, width - NOTE_INDENT - 5)}`];
    return [lines[index], ...below.flatMap((text) => (text ? wrap(text, width, NOTE_INDENT) : []))];
  });
  return [heading, ...details].join('\n');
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
  const width = terminalWidth();
  const wrapped = (...lines: string[]): string => lines.map((line) => wrap(line, width)).join('\n');
  const sections = videos.map((entry) => {
    const { number, score, reasons, isContent, tied } = entry;
    const standing =
      number === best.video ? 'chosen' : tied ? 'equally likely' : isContent ? 'less likely' : 'not the main video';
    const own = candidates.filter(({ video }) => video === number);
    return `${wrapped(`Video ${number} (${standing}, score ${score}): ${reasons.join('; ')}`, playerLine(entry))}\n${formatTable(own, best.id, width)}`;
  });
  const isFirst = candidates.find(({ video }) => video === best.video)?.id === best.id;
  const hasUnlike = candidates.some(({ video, differences }) => video === best.video && differences);
  const why = isFirst
    ? `the ${best.hasVideo ? 'largest picture' : 'best sound'} of video ${best.video}${hasUnlike ? ' that is like what played' : ''}`
    : 'what -f or -S asks for';
  return [
    wrapped(`${title} (title from ${titleSource})`),
    ...sections,
    wrapped(`* ${best.id} is chosen: it is ${why}.`, ...warnings),
  ].join('\n\n');
}
