import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { ReeltakeError } from '../base/errors';

export const NET_MODES = ['record', 'playback', 'rehearse', 'update', 'verify', 'disabled'] as const;
export type NetMode = (typeof NET_MODES)[number];

export const isRecording = (mode: NetMode): boolean => mode === 'record' || mode === 'update' || mode === 'verify';
export const isOffline = (mode: NetMode): boolean => mode === 'playback' || mode === 'rehearse';

/** Takes `chosen`, or else `PW_NET_MODE`. Unset, it replays a recording that exists, and makes one that does not, except in CI. */
export function chooseMode(
  env: NodeJS.ProcessEnv,
  recording: { path: string; exists: boolean; recordCommand: string },
  chosen?: NetMode,
): NetMode {
  const asked = chosen ?? env.PW_NET_MODE?.trim().toLowerCase();
  if (asked === 'record' || asked === 'update' || asked === 'disabled') return asked;
  if (asked && asked !== 'playback' && asked !== 'rehearse' && asked !== 'verify') {
    throw new ReeltakeError(
      'bad-input',
      `PW_NET_MODE is "${env.PW_NET_MODE}". Set it to record, playback, rehearse, update, verify or disabled, or leave it unset.`,
    );
  }
  if (recording.exists) return asked === 'rehearse' || asked === 'verify' ? asked : 'playback';
  if (!asked && /^(0|false|)$/i.test(env.CI ?? '')) return 'record';
  throw new ReeltakeError(
    'bad-recording',
    `There is no recording at ${recording.path}. To make it: ${recording.recordCommand}`,
  );
}

export const SPEC_ENDING = /(\.(spec|test))?\.[cm]?[jt]sx?$/;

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
  return join(specFolder(root, specPath), `${slug || 'test'}-${hash}.har`);
}

export const specFolder = (root: string, specPath: string): string =>
  join(root, 'har', specPath.replace(SPEC_ENDING, ''));

/** Where a config has several projects, each has a recording of its own. */
export function inProject(path: string, project: string): string {
  const slug = project.replace(/[^a-z\d]+/gi, '-').toLowerCase();
  const hash =
    slug === project && slug.length <= 24 ? '' : `-${createHash('sha256').update(project).digest('hex').slice(0, 4)}`;
  return project ? path.replace(/\.har$/, `.${slug.slice(0, 24).replace(/^-|-$/g, '')}${hash}.har`) : path;
}

/** Beside a spec's recordings it holds those of its hooks, and in `har/` those of worker fixtures. */
export const SET_UP_FOLDER = 'set-up';
