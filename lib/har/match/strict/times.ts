/** A test may run for a while, and a recording is stamped at its end. */
export const CLOCK_SLACK_MS = 15 * 60_000;
export const DAY_MS = 86_400_000;

const DATE_TIME =
  /(20\d\d)(?<dash>[-_/.]?)(\d\d)\k<dash>(\d\d)[T _-]?(\d\d)[:_.-]?(\d\d)(?:[:_.-]?(\d\d)(?:[:_.,-]?(\d{3})\d{0,6})?)?(Z|[+-]\d\d:\d\d)?/;
const HTTP_DATE = /[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} 20\d\d \d\d:\d\d:\d\d GMT/;
const EPOCH = /[12]\d{9}(?:\d{9}|\d{6}|\d{3}|\.\d+)?/;

interface TimeFormat {
  pattern: RegExp;
  read(text: string): number;
}

function readDateTime(text: string): number {
  const [, year, , month, day, hour, minute, second = '00', ms = '000', zone = ''] = DATE_TIME.exec(text) ?? [];
  return Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}.${ms}${zone}`);
}

/** The ways in which programs write the time. */
export const TIME_FORMATS = {
  'date and time': { pattern: DATE_TIME, read: readDateTime },
  'HTTP date': { pattern: HTTP_DATE, read: Date.parse },
  epoch: { pattern: EPOCH, read: (text) => Number(`${text.slice(0, 10)}.${text.slice(10).replace('.', '')}0`) * 1000 },
  date: { pattern: /20\d\d-\d\d-\d\d/, read: Date.parse },
  'base 36': { pattern: /[l-z][\da-z]{7}/, read: (text) => Number.parseInt(text, 36) },
  hex: { pattern: /[12][\da-f]{10}/, read: (text) => Number.parseInt(text, 16) },
} satisfies Record<string, TimeFormat>;

export type TimeFormatName = keyof typeof TIME_FORMATS;

/** Whether a live time lies as far from its run as the recorded one did from its own. */
export function isSameTime(format: TimeFormatName, recorded: string, live: string, recordedAtMs: number): boolean {
  const { read } = TIME_FORMATS[format];
  const [then, now] = [read(recorded), read(live)];
  const sinceMs = Date.now() - recordedAtMs;
  // The day may be that of any time zone.
  if (format === 'date')
    return (
      Math.abs(now - then - sinceMs) < DAY_MS &&
      new Date(recordedAtMs).toDateString() + new Date(recordedAtMs).getUTCDate() !==
        new Date().toDateString() + new Date().getUTCDate()
    );
  if (format === 'epoch' && recorded.split('.')[0]?.length !== live.split('.')[0]?.length) return false;
  if (!(Math.abs(now - then - sinceMs) < CLOCK_SLACK_MS)) return false;
  // A time far from its run may be a fixed one or an id, unless it has moved on by at least the time between the runs.
  return (
    Math.abs(then - recordedAtMs) < CLOCK_SLACK_MS || now - then > Math.max(0, sinceMs - process.uptime() * 1000 - 1000)
  );
}

export const isTimeLike = (text: string): boolean =>
  Object.values(TIME_FORMATS).some(
    ({ pattern, read }) =>
      pattern.exec(text)?.[0] === text && Math.abs(read(text) - Date.now()) < 3650 * DAY_MS && !/^[l-z]/.test(text),
  );
