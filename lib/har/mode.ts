import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { ReeltakeError } from '../base/errors';

export type NetMode = 'record' | 'playback' | 'rehearse' | 'disabled';

export const isOffline = (mode: NetMode): boolean => mode === 'playback' || mode === 'rehearse';

/** Takes `chosen`, or else `PW_NET_MODE`. Unset, it replays a recording that exists, and makes one that does not, except in CI. */
export function chooseMode(
  env: NodeJS.ProcessEnv,
  recording: { path: string; exists: boolean; recordCommand: string },
  chosen?: NetMode,
): NetMode {
  const asked = chosen ?? env.PW_NET_MODE?.trim().toLowerCase();
  if (asked === 'record' || asked === 'disabled') return asked;
  if (asked && asked !== 'playback' && asked !== 'rehearse') {
    throw new ReeltakeError(
      'bad-input',
      `PW_NET_MODE is "${env.PW_NET_MODE}". Set it to record, playback, rehearse or disabled, or leave it unset.`,
    );
  }
  if (recording.exists) return asked === 'rehearse' ? asked : 'playback';
  if (!asked && /^(0|false|)$/i.test(env.CI ?? '')) return 'record';
  throw new ReeltakeError(
    'bad-recording',
    `There is no recording at ${recording.path}. To make it: ${recording.recordCommand}`,
  );
}

/** A folder for the spec and a readable name for the test. The hash keeps apart titles that would read alike. */
export function recordingPath(root: string, specPath: string, titles: string[]): string {
  const slug = titles
    .join(' ')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .slice(0, 60)
    .replace(/^-|-$/g, '');
  const hash = createHash('sha256')
    .update(JSON.stringify([specPath.replaceAll('\\', '/'), ...titles]))
    .digest('hex')
    .slice(0, 8);
  return join(root, 'har', specPath.replace(/(\.(spec|test))?\.[cm]?[jt]sx?$/, ''), `${slug || 'test'}-${hash}.har`);
}
