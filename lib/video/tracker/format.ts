import { duration, megabytes } from '../../base/text/units';
import type { Snapshot } from './tracker';

const speedText = ({ bytesPerSecond }: Snapshot): string => `${((bytesPerSecond * 8) / 1e6).toFixed(2)} Mbps`;

/** `Progress: 25.13% | 216.05MB / 860.00MB | Speed: 123.45 Mbps | ETA: 19:30:45 (55s remaining)` */
export function progressLine(snapshot: Snapshot, now: Date): string {
  const { percent, bytes, totalBytes, etaSeconds } = snapshot;
  const share = percent === undefined ? '--' : `${percent.toFixed(2)}%`;
  const total = totalBytes === undefined ? 'unknown' : megabytes(totalBytes);
  const arrival = new Date(now.getTime() + (etaSeconds ?? 0) * 1000).toTimeString().slice(0, 8);
  const eta = etaSeconds === undefined ? 'unknown' : `${arrival} (${duration(etaSeconds)} remaining)`;
  return `Progress: ${share} | ${megabytes(bytes)} / ${total} | Speed: ${speedText(snapshot)} | ETA: ${eta}`;
}

/** A bar and as much of the line as a terminal of this width holds. */
export function progressBar(snapshot: Snapshot, now: Date, columns: number): string {
  const line = progressLine(snapshot, now);
  const text = columns >= 110 ? line : line.replace(/^Progress: |Speed: |[\d:]+ \(| remaining\)/g, '');
  const width = Math.min(24, columns - (columns >= 110 ? 98 : 62));
  const filled = Math.floor((width * (snapshot.percent ?? 0)) / 100);
  const bar = width >= 6 ? `${'█'.repeat(filled)}${'░'.repeat(width - filled)} ` : '';
  return (bar + text).slice(0, columns - 1);
}
