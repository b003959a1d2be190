import { basename, join } from 'node:path';
import type { TestInfo } from '@playwright/test';
import { ReeltakeError } from '../../base/errors';
import { checkOptions } from '../../video/options';
import type { HarOptions } from '../recording/options';
import { HAR_RULES } from '../recording/options';

/** The options of playwright-utils' `networkRecorder.setup`. */
export interface NetworkRecorderConfig {
  harFile?: { harDir?: string; baseName?: string; organizeByTestFile?: boolean };
  /** `content` and `mode` change nothing: bodies always lie beside the file. */
  recording?: {
    content?: 'embed' | 'attach';
    mode?: 'full' | 'minimal';
    urlFilter?: string | RegExp;
    update?: boolean;
  };
  playback?: {
    fallback?: boolean;
    urlFilter?: string | RegExp;
    updateMode?: boolean;
    urlMapping?: { hostMapping?: Record<string, string>; mapUrl?: unknown; patterns?: unknown };
  };
  forceMode?: 'record' | 'playback' | 'disabled';
  /** Default: off, so that playback never goes live unasked. */
  autoRecordFallback?: boolean;
}

const KNOWN =
  /^(harFile(\.(harDir|baseName|organizeByTestFile))?|recording(\.(content|mode|urlFilter|update))?|playback(\.(fallback|urlFilter|updateMode|urlMapping(\.(hostMapping|mapUrl|patterns))?))?|forceMode|autoRecordFallback)$/;
const BY_HOSTS = 'Another baseURL needs no mapping, and hostMapping covers other hosts';
const REFUSED: Record<string, string> = {
  'recording.update': 'Run with PW_NET_MODE=update',
  'playback.updateMode': 'Run with PW_NET_MODE=update',
  'playback.fallback': 'Playback never goes live for a miss. Choose what is replayed with urlFilter',
  'playback.urlMapping.mapUrl': BY_HOSTS,
  'playback.urlMapping.patterns': BY_HOSTS,
};

function checkNames(options: object, prefix = ''): void {
  for (const [key, value] of Object.entries(options)) {
    const name = prefix + key;
    if (!KNOWN.test(name))
      throw new ReeltakeError('bad-input', `networkRecorder.setup has no option "${name}". Check its spelling.`);
    if (value && REFUSED[name])
      throw new ReeltakeError('unsupported', `networkRecorder.setup does not support "${name}". ${REFUSED[name]}.`);
    if (value && /^(harFile|recording|playback|playback\.urlMapping)$/.test(name)) checkNames(value, `${name}.`);
  }
}

export function harOptionsOf(config: NetworkRecorderConfig, base: HarOptions): HarOptions {
  checkNames(config);
  const { recording, playback, forceMode = base.mode } = config;
  const hosts = { ...base.hosts, ...playback?.urlMapping?.hostMapping };
  return checkOptions(
    { ...base, mode: forceMode, hosts, only: playback?.urlFilter ?? recording?.urlFilter ?? base.only },
    HAR_RULES,
  );
}

/** Where that library keeps a test's file, so that the files which a suite has are found. */
export function harPathOf({ harFile = {} }: NetworkRecorderConfig, { file, title }: TestInfo): string {
  const { harDir = 'har-files', baseName = 'network-traffic', organizeByTestFile = true } = harFile;
  const spec = basename(file, '.spec.ts').replace(/[^\w-]/g, '-');
  const words = title
    .toLowerCase()
    .replace(/[^a-z\d\s]/g, '')
    .split(/\s+/);
  return join(harDir, organizeByTestFile ? spec : '', `${baseName}-${words.join('-').slice(0, 50)}.har`);
}
