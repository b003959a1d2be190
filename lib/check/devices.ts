import { ReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import { devices } from '../web/browser/playwright';
import type { SessionPlugin } from '../web/session/plugin';

export const DESKTOP = 'Desktop Chrome';
export const DEFAULT_DEVICES: string[] = [DESKTOP, 'Pixel 7'];

/** One of Playwright's devices, as Chromium plays it. */
export function deviceNamed(name: string): SessionPlugin['device'] {
  const found = Object.entries(devices()).find(([own]) => own.toLowerCase() === name.trim().toLowerCase())?.[1];
  if (!found)
    throw new ReeltakeError(
      'bad-input',
      `"${printable(name)}" is none of Playwright's devices. Name one such as "${DEFAULT_DEVICES.join('" or "')}".`,
    );
  const { viewport, userAgent, isMobile, hasTouch } = found;
  return { viewport, userAgent, isMobile, hasTouch };
}
