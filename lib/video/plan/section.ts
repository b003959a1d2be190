import { ReeltakeError } from '../../base/errors';
import type { Stretch } from '../../media/stretch';

const CLOCK_TIME = /^(?:(?:(\d+):)?(\d+):)?(\d+(?:\.\d+)?)$/;
const UNIT_TIME = /^(?=.)(?:([\d.]+)h)?(?:([\d.]+)m(?:in)?)?(?:([\d.]+)s)?$/;

function refuse(section: string, problem: string): never {
  throw new ReeltakeError('bad-input', `The section "${section}" ${problem}.`);
}

function secondsOf(text: string): number {
  if (/^inf(inite)?$/.test(text)) return Infinity;
  const match = CLOCK_TIME.exec(text) ?? UNIT_TIME.exec(text);
  const [, hours = 0, minutes = 0, seconds = 0] = match ?? [];
  return match ? Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds) : Number.NaN;
}

/** Reads yt-dlp's `*FROM-TO`. A negative time counts back from the end. */
export function parseSection(section: string): Stretch {
  if (!section.startsWith('*'))
    refuse(section, 'would name a chapter, and only times are supported. Write "*FROM-TO", as in "*1:30-2:00"');
  if (section.includes(',')) refuse(section, 'has several stretches. Save each in a run of its own');
  const match = /^\*(?:(-?)([^-]+))?-(?:(-?)([^-]+))?$/.exec(section.replace(/\s+/g, ''));
  const [, startSign, from = '0', endSign, to = 'inf'] = match ?? [];
  const [start, end] = [secondsOf(from) * (startSign ? -1 : 1), secondsOf(to) * (endSign ? -1 : 1)];
  if (!match || !Number.isFinite(start) || !(end > -Infinity) || !/\w/.test(section))
    refuse(
      section,
      'is not "*FROM-TO". Give times such as 90, 1:30, 1m30s, inf, or -10 for ten seconds before the end',
    );
  if (!end || (start < 0 === end < 0 && end <= start)) refuse(section, 'does not end after it starts');
  return { start, end };
}

/** The section on a video's time line. Its end is Infinity where it runs to the video's. */
export function resolveSection(section: string, totalSeconds: number | undefined): Stretch {
  const asked = parseSection(section);
  if (!totalSeconds)
    return asked.start < 0 || asked.end < 0
      ? refuse(section, "counts from the end, and the video's length is not known. Count from the start")
      : asked;
  const [start = 0, end = 0] = [asked.start, asked.end].map((at) => (at < 0 ? Math.max(0, totalSeconds + at) : at));
  if (Math.min(end, totalSeconds) - start < 0.001)
    refuse(section, `holds nothing of the video, which lasts ${totalSeconds.toFixed(1)} s`);
  return { start, end: end < totalSeconds ? end : Infinity };
}

/** For a file's name, as in `90s-120s`, `90s-end` or `last30s-end`. */
export function sectionMark(section: string): string {
  const { start, end } = parseSection(section);
  const text = (at: number): string =>
    at === Infinity ? 'end' : `${at < 0 ? 'last' : ''}${Number(Math.abs(at).toFixed(3))}s`;
  return `${text(start)}-${text(end)}`;
}
