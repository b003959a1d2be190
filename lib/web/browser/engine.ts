import { ReeltakeError } from '../../base/errors';

/** The lanes, recon and throttling all use the DevTools protocol, which only Chromium has. */
export function checkEngine(name: string): void {
  if (name === 'chromium') return;
  throw new ReeltakeError(
    'no-browser',
    `reeltake needs a Chromium-based browser, and this project uses ${name}. Run these tests in a project with browserName: 'chromium', or skip them with test.skip(browserName !== 'chromium').`,
  );
}
