import { InvalidArgumentError } from 'commander';
import { expandPath } from '../../base/text/expand-path';
import { bytesIn } from '../../base/text/units';
import { parseSecret } from '../../har/secrets/user-secret';
import { TYPE_PREFIX } from '../../video/save/names/template';

function refuse(expected: string): never {
  throw new InvalidArgumentError(`Expected ${expected}.`);
}

export const wholeNumber =
  (least: number) =>
  (text: string): number =>
    /^\d+$/.test(text) && Number(text) >= least ? Number(text) : refuse(`a whole number from ${least} up`);

export const retryCount = (text: string): number => (/^inf(inite)?$/.test(text) ? Infinity : wholeNumber(0)(text));

export function byteCount(text: string): number {
  const bytes = bytesIn(text);
  return bytes >= 1 ? bytes : refuse('a size such as 500K or 4.2M');
}

/** `90`, `90s`, `5m`, `1h30m` or `1:30:00`. */
export function seconds(text: string): number {
  const [, hours = 0, minutes = 0, rest = 0] =
    /^(?:(\d+)h)?(?:(\d+)m)?(?:([\d.]+)s?)?$/.exec(text) ?? /^(?:(\d+):)?(\d+):([\d.]+)$/.exec(text) ?? [];
  const total = Number(hours) * 3600 + Number(minutes) * 60 + Number(rest);
  return total > 0 ? total : refuse('a time such as 90, 5m or 1:30:00');
}

export const milliseconds = (text: string): number => (text === '0' ? 0 : seconds(text) * 1000);
/** For every flag and argument that names a file or folder. */
export const path = (text: string): string => expandPath(text);
export const videoChoice = (text: string): number | 'all' => (text === 'all' ? text : wholeNumber(1)(text));
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];
export const commaList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
];

export function header(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:([\t -~\x80-\uffff]*)$/.exec(text) ?? [];
  // Cookies go out as UTF-8, as a browser's do.
  const isEncodable = /^\s*cookie\s*:/i.test(text) || !/[\u0100-\uffff]/.test(value);
  return name && isEncodable ? { ...earlier, [name]: value.trim() } : refuse('NAME:VALUE on one line, in Latin-1');
}

export function hostPair(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [from, to] = text.split('=');
  return from && to ? { ...earlier, [from]: to } : refuse('HOST=RECORDED_HOST');
}

export function secret(text: string, earlier: (string | RegExp)[] = []): (string | RegExp)[] {
  try {
    return [...earlier, parseSecret(text)];
  } catch {
    return refuse('a value, or a /regular expression/');
  }
}

/** Values of `-o` or `-P`, by the type of file that each is for. `video` is the one with no prefix. */
export type ByType = Partial<Record<string, string>>;

/** `[TYPES:]VALUE`. A type of file that we never write, such as `description`, needs no place. */
export function byType(text: string, earlier: ByType = {}): ByType {
  const [prefix = '', list = 'video'] = TYPE_PREFIX.exec(text) ?? [];
  const types = list.toLowerCase().split(',');
  if (types.includes('temp')) refuse('no "temp:" prefix, since work files are kept beside the video');
  const entries = types.map((type) => [/^(home|default)$/.test(type) ? 'video' : type, text.slice(prefix.length)]);
  return { ...earlier, ...Object.fromEntries(entries) };
}

/** As in yt-dlp, a later `-S` comes first. */
export const sortOrder = (text: string, earlier?: string): string => (earlier ? `${text},${earlier}` : text);

export const subtitleFormat = (text: string): string =>
  /(^|\/)(vtt|best)($|\/)/.test(text)
    ? text
    : refuse('vtt or best, since subtitles are read as WebVTT. --convert-subs srt writes SRT');

export const subtitleTarget = (text: string): string =>
  /^(srt|vtt|none)$/.test(text) ? text.replace('none', 'vtt') : refuse('srt, vtt or none');

/** The value of a flag that stands for one header. */
export const headerValue = (text: string): string => header(`name:${text}`).name ?? '';
