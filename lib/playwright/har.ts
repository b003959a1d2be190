import { relative } from 'node:path';
import type {
  Fixtures,
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  PlaywrightWorkerOptions,
} from '@playwright/test';
import { ReeltakeError } from '../base/errors';
import { isOffline, isRecording, type NetMode } from '../har/mode';
import { observeProcess } from '../har/observe/process';
import type { Miss } from '../har/replay/miss';
import { checkedSecret } from '../har/secrets/user-secret';
import { checkOptions } from '../video/options';
import type { DownloadRecorder } from '../video-har/download-recorder';
import type { DownloadReplay } from '../video-har/download-replay';
import type { ClientOptions } from '../web/browser/playwright-internals';
import {
  assertContextHooks,
  hasHooksBeforeCreation,
  hookClients,
  listenToClients,
} from '../web/browser/playwright-internals';
import type { Upstream } from '../web/http/upstream';
import { guardMode } from './mode-guard';
import { passthroughFor } from './only';
import { probeProxies } from './recording/guards';
import type { HarOptions } from './recording/options';
import { HAR_RULES } from './recording/options';
import type { Place } from './recording/place';
import { hasPassed, placeOf, rootOf } from './recording/place';
import type { Setting } from './recording/record';
import { endRecorder, startRecorder } from './recording/record';
import { endPlayback, startPlayback } from './recording/replay';
import { currentSetUp } from './recording/set-up';
import { SharedClients } from './recording/shared-clients';
import { TestClients } from './recording/test-clients';
import type { SessionFixtures } from './session';

export interface RecordingState {
  /** `disabled` also where `har` is not set. */
  mode: NetMode;
  path?: string;
  /** In playback, the requests so far that had no response. */
  misses: Miss[];
  /** Keeps a value out of the recording too, wherever it has appeared or will. It does nothing unless recording. */
  addSecret(value: string | RegExp): void;
}

export interface HarFixtures {
  /** `true` files the recording by spec and title. A path is taken from the config's folder. */
  har: boolean | string;
  harOptions: HarOptions;
  recording: RecordingState;
  _place: Place | undefined;
  /** The route to the network that the config gives, before a replay's proxy takes its place. */
  _upstream: Upstream;
  _setting: Setting;
  _recorder: DownloadRecorder | undefined;
  _replay: DownloadReplay | undefined;
  _waivesAccess: boolean;
  _suite: undefined;
  _everyClient: TestClients | undefined;
}

export interface HarWorkerFixtures {
  _sharedClients: SharedClients;
}

/** Saving has its own time, so that a large recording does not count against the test. */
const SAVING = { box: true, timeout: 600_000 };

// A spec may draw its names as it is loaded, before any fixture runs.
if (/^(record|update|verify|)$/i.test(process.env.PW_NET_MODE?.trim() ?? '')) observeProcess();

export const harFixtures: Fixtures<
  HarFixtures,
  HarWorkerFixtures,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = {
  har: [false, { option: true }],
  harOptions: [{}, { option: true }],
  _waivesAccess: [false, { option: true }],
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  _upstream: [({}, use) => use({}), { box: true }],

  _place: [
    ({ har, harOptions }, use, testInfo) =>
      use(har ? placeOf(har, checkOptions(harOptions, HAR_RULES), testInfo) : undefined),
    { box: true },
  ],

  recording: [
    async ({ _place }, use, testInfo) => {
      const { mode = 'disabled', path } = _place ?? {};
      if (path && !currentSetUp(testInfo))
        testInfo.annotations.push({ type: mode, description: relative(rootOf(testInfo), path) });
      await use({ mode, ...(path && { path }), misses: [], addSecret() {} });
    },
    { box: true },
  ],

  _setting: [
    ({ _place, harOptions, baseURL, _upstream, _waivesAccess: waivesAccess }, use, testInfo) =>
      use({
        options: { ...harOptions, waivesAccess },
        baseURL,
        testInfo,
        only: _place && passthroughFor(harOptions, baseURL, _upstream),
      }),
    { box: true },
  ],

  _replay: [
    async ({ playwright, recording, _place, _setting }, use, testInfo) => {
      // A hook has a recording of its own.
      const isHook = currentSetUp(testInfo) && hasHooksBeforeCreation(playwright);
      if (!_place || !isOffline(_place.mode) || isHook) return use(undefined);
      const playback = await startPlayback(_place, _setting);
      recording.misses = playback.replay.misses;
      await use(playback);
      await endPlayback(playback, _place, _setting);
    },
    SAVING,
  ],

  _recorder: [
    async ({ recording, _place, _setting }, use, testInfo) => {
      if (!_place || !isRecording(_place.mode) || currentSetUp(testInfo)) return use(undefined);
      const recorder = startRecorder(_place, _setting);
      recording.addSecret = (value) => recorder.recorder.addSecret(checkedSecret(value));
      await use(recorder);
      await endRecorder(recorder, _place, testInfo);
    },
    SAVING,
  ],

  _sharedClients: [
    async ({ playwright }, use) => {
      const shared = new SharedClients();
      const adopt = async (options: ClientOptions): Promise<void> => {
        const setUp = !probeProxies.has(options.proxy?.server ?? '') && currentSetUp();
        if (setUp) await shared.adopt(options, setUp);
      };
      const hooks = { runBeforeCreateBrowserContext: adopt, runBeforeCreateRequestContext: adopt };
      const unhook = listenToClients(playwright, {
        ...hooks,
        runAfterCreateBrowserContext: (context) => shared.watch(context),
      });
      await use(shared);
      unhook();
      await shared.close();
    },
    { scope: 'worker', auto: true, ...SAVING },
  ],

  _suite: [
    async (
      { _sharedClients, har, harOptions, baseURL, clientCertificates, proxy, ignoreHTTPSErrors, _upstream },
      use,
      testInfo,
    ) => {
      // `test.use` takes the place of our own two fixtures, which would have noted these.
      const upstream = Object.assign(_upstream, { proxy, ignoreHTTPSErrors, clientCertificates, ..._upstream });
      _sharedClients.suite = { har, harOptions, baseURL, upstream };
      await use(undefined);
      _sharedClients.suite = undefined;
      await _sharedClients.report(testInfo);
    },
    { auto: 'all-hooks-included' as unknown as true, box: true },
  ],

  _everyClient: [
    async (
      { playwright, browserName, _place, _setting, _access, _recorder, _replay, _sharedClients },
      use,
      testInfo,
    ) => {
      const { baseURL, only, options } = _setting;
      _sharedClients.setRunning({ replay: _replay?.replay, traffic: _recorder?.recorder.traffic, testInfo });
      const clients =
        _place &&
        new TestClients({
          ...{
            recorder: _recorder,
            playback: _replay,
            access: _access,
            appOrigin: only?.appOrigin,
            browserName,
            baseURL,
            testInfo,
          },
          isShared: () => Boolean(currentSetUp(testInfo)) && hasHooksBeforeCreation(playwright),
        });
      const unhook = clients && (await hookClients(playwright, clients.hooks));
      const unguard = _place && !options.mode ? guardMode(_place.mode) : undefined;
      await use(clients);
      unhook?.();
      if (_sharedClients.isInUse) await (_recorder?.recorder ?? _replay?.replay)?.windDown();
      _sharedClients.setRunning(undefined);
      await clients?.close().finally(unguard);
    },
    { auto: true, ...SAVING },
  ],

  _plugin: [({ _recorder, _replay }, use) => use(_recorder ?? _replay), { scope: 'test', box: true }],
  _saveOverrides: [
    ({ _recorder, _replay }, use) => {
      const recording = _recorder ?? _replay;
      return use(recording ? { refetch: true, ...(recording.isSample && { sample: true }) } : {});
    },
    { scope: 'test', box: true },
  ],
  proxy: [
    ({ proxy, _replay, _upstream }, use) => {
      _upstream.proxy = proxy;
      return use(_replay?.replay.proxy ?? proxy);
    },
    { scope: 'test', box: true },
  ],
  ignoreHTTPSErrors: [
    ({ ignoreHTTPSErrors, _replay, _upstream }, use) => {
      _upstream.ignoreHTTPSErrors = ignoreHTTPSErrors;
      return use(Boolean(_replay) || ignoreHTTPSErrors);
    },
    { scope: 'test', box: true },
  ],

  context: [
    async ({ context, _access, _everyClient, _replay }, use, testInfo) => {
      // A context that no hook announced is older than this test, or else the hooks are gone.
      if (_everyClient?.open.has(context) === false) await assertContextHooks(context);
      if (_replay && _access.proxy?.server !== _replay.replay.proxy.server) {
        throw new ReeltakeError(
          'bad-input',
          'test.use({ proxy }) would take playback to the network. Set the proxy in the config, or in contextOptions.',
        );
      }
      await _everyClient?.watch(context);
      await use(context);
      if (hasPassed(testInfo)) await _replay?.replay.windDown();
      await _everyClient?.finish(context);
    },
    { scope: 'test', ...SAVING },
  ],
};
