import { KIB, MIB } from '../limits';

export function megabytes(bytes: number): string {
  return `${(bytes / MIB).toFixed(2)}MB`;
}

/** `50K`, `4.2M`: powers of 1024, as in yt-dlp's `-r`. NaN for anything else. */
export function bytesIn(text: string): number {
  const [, digits, unit = ''] = /^(\d+(?:\.\d+)?)\s*([kmgt]?)(?:i?b)?$/i.exec(text) ?? [];
  return Math.round(Number(digits) * KIB ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
}

/** `55s`, `3m 05s`, `1h 02m 03s`. */
export function duration(seconds: number): string {
  const whole = Math.round(seconds);
  const two = (value: number): string => String(value).padStart(2, '0');
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  if (hours) return `${hours}h ${two(minutes)}m ${two(whole % 60)}s`;
  return minutes ? `${minutes}m ${two(whole % 60)}s` : `${whole}s`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
