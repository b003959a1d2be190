/** MPEG timestamps count a 90 kHz clock in 33 bits. */
export const MPEG_CLOCK = 90_000;
export const MPEG_WRAP_SECONDS = 2 ** 33 / MPEG_CLOCK;

/** `seconds`, moved by whole wraps to lie nearest to `near`. */
export function unwrap(seconds: number, near: number): number {
  return seconds + Math.round((near - seconds) / MPEG_WRAP_SECONDS) * MPEG_WRAP_SECONDS;
}
