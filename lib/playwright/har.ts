import { existsSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import type { Fixtures, PlaywrightTestArgs, PlaywrightTestOptions, TestInfo } from '@playwright/test';
import { ReeltakeError } from '../errors';
import type { Miss } from '../har/miss';
import { chooseMode, type NetMode, recordingPath } from '../har/mode';
import { Recorder, type RecordOptions } from '../har/recorder';
import { Replay } from '../har/replay';
import type { MatchOptions } from '../har/request-key';
import { checkOptions, ofType, oneOf } from '../pipeline/options';
import { Session } from '../pipeline/session';
import { settingsOf } from '../pipeline/settings';
import { describeSecrets } from '../secrets/report';
import { escapeRegExp, shellWord } from '../text/printable';
import type { SessionFixtures } from './session';

export type HarOptions = RecordOptions & MatchOptions;

export interface RecordingState {
  /** `disabled` also where `har` is not set. */
  mode: NetMode;
  path?: string;
  /** In playback, the requests so far that had no response. */
  misses: Miss[];
}

export interface HarFixtures {
  /** `true` files the recording by spec and title. A path is taken from the config's folder. */
  har: boolean | string;
  harOptions: HarOptions;
  recording: RecordingState;
  _recorder: Recorder | undefined;
  _replay: Replay | undefined;
}

const list = ofType('object');
const HAR_RULES = { media: oneOf('full', 'sample'), secrets: list, ignore: list, require: list, hosts: list };
/** Saving has its own time, so that a large recording does not count against the test. */
const SAVING = { box: true, timeout: 600_000 };

const rootOf = ({ config }: TestInfo): string => (config.configFile ? dirname(config.configFile) : process.cwd());
const hasPassed = ({ status, errors }: TestInfo): boolean => status === 'passed' && !errors.length;

/** The title path starts with the spec. `file` would be where the test is written, which for a site is our own code. */
function recordCommand({ titlePath: [spec = '', ...titles] }: TestInfo): string {
  return `PW_NET_MODE=record npx playwright test ${shellWord(spec.replaceAll('\\', '/'))} -g ${shellWord(escapeRegExp(titles.join(' ')))}`;
}

export const harFixtures: Fixtures<HarFixtures, object, SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions> =
  {
    har: [false, { option: true }],
    harOptions: [{}, { option: true }],

    recording: [
      async ({ har, harOptions }, use, testInfo) => {
        if (!har) return use({ mode: 'disabled', misses: [] });
        checkOptions(harOptions, HAR_RULES);
        const root = rootOf(testInfo);
        const path =
          har === true
            ? recordingPath(root, testInfo.titlePath[0] ?? '', testInfo.titlePath.slice(1))
            : resolve(root, har);
        const mode = chooseMode(process.env, {
          path: relative('.', path),
          exists: existsSync(path),
          recordCommand: recordCommand(testInfo),
        });
        testInfo.annotations.push({ type: mode, description: relative(root, path) });
        await use({ mode, path, misses: [] });
      },
      { box: true },
    ],

    _replay: [
      async ({ recording, harOptions, baseURL }, use, testInfo) => {
        if (recording.mode !== 'playback' || !recording.path) return use(undefined);
        const replay = await Replay.start(relative('.', recording.path), {
          ...harOptions,
          baseURL,
          recordCommand: recordCommand(testInfo),
        });
        recording.misses = replay.misses;
        try {
          await replay.verified;
          await use(replay);
        } finally {
          await replay.close();
        }
        const misses = replay.misses.filter(({ url }) => !url.endsWith('/favicon.ico')).map(({ message }) => message);
        if (misses.length)
          await testInfo.attach('replay misses', { body: misses.join('\n\n'), contentType: 'text/plain' });
      },
      SAVING,
    ],

    _recorder: [
      async ({ recording: { mode, path }, harOptions }, use, testInfo) => {
        const recorder = mode === 'record' && path ? new Recorder(path, harOptions) : undefined;
        await use(recorder);
        try {
          const secrets = recorder && hasPassed(testInfo) && describeSecrets(await recorder.save());
          if (secrets) testInfo.annotations.push({ type: 'secrets', description: secrets });
        } finally {
          recorder?.close();
        }
      },
      SAVING,
    ],

    _plugin: [({ _recorder, _replay }, use) => use(_recorder ?? _replay), { scope: 'test', box: true }],
    _saveOverrides: [
      ({ _recorder, _replay }, use) => {
        const recording = _recorder ?? _replay;
        return use(recording ? { refetch: true, ...(recording.isSample && { sample: true }) } : {});
      },
      { scope: 'test', box: true },
    ],
    proxy: [({ proxy, _replay }, use) => use(_replay?.proxy ?? proxy), { scope: 'test', box: true }],
    ignoreHTTPSErrors: [
      ({ ignoreHTTPSErrors, _replay }, use) => use(Boolean(_replay) || ignoreHTTPSErrors),
      { scope: 'test', box: true },
    ],

    context: [
      async ({ context, baseURL, _access, _recorder, _replay }, use, testInfo) => {
        if (_replay && _access.proxy?.server !== _replay.proxy.server) {
          throw new ReeltakeError(
            'bad-input',
            'test.use({ proxy }) would take playback to the network. Set the proxy in the config, or in contextOptions.',
          );
        }
        await _recorder?.watch(context, baseURL);
        await use(context);
        if (!_recorder || !hasPassed(testInfo)) return;
        const session = new Session({
          ..._access,
          getContext: async () => context,
          signal: new AbortController().signal,
          plugin: _recorder,
        });
        await session.context();
        await _recorder
          .complete(session.reader('takeover', settingsOf({}).transfer))
          .finally(() => session.lanes.close());
      },
      { scope: 'test', ...SAVING },
    ],

    async request({ request, baseURL, _recorder }, use) {
      _recorder?.watchApi(request, baseURL);
      await use(request);
    },
  };
