import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import type {
  BrowserContext,
  Fixtures,
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  TestInfo,
} from '@playwright/test';
import { ReeltakeError } from '../base/errors';
import { escapeRegExp, shellWord } from '../base/text/printable';
import { withVariable } from '../base/text/shell';
import type { Recording } from '../har/format/read';
import type { MatchOptions } from '../har/match/matching';
import { chooseMode, isOffline, type NetMode, recordingPath } from '../har/mode';
import { observeProcess, processDraws } from '../har/observe/process';
import type { Passthrough } from '../har/passthrough';
import type { Miss } from '../har/replay/miss';
import { keepRehearsal } from '../har/replay/rehearsed';
import { describeSecrets } from '../har/secrets/report';
import { checkedSecret } from '../har/secrets/user-secret';
import { checkOptions, ofType, oneOf } from '../video/options';
import { settingsOf } from '../video/settings';
import { DownloadRecorder, type RecordOptions } from '../video-har/download-recorder';
import { DownloadReplay } from '../video-har/download-replay';
import { assertContextHooks, type ClientHooks, hookClients } from '../web/browser/playwright-internals';
import type { LaneAccess } from '../web/lanes/lanes';
import { compileFilter, type Filter } from '../web/network/filter';
import { Session } from '../web/session/session';
import { guardMode } from './mode-guard';
import { ONLY_RULE, passthroughFor } from './only';
import type { SessionFixtures } from './session';

export interface HarOptions extends RecordOptions, MatchOptions {
  /** For these tests, over `PW_NET_MODE`. */
  mode?: NetMode;
  /** Whether a miss fails the test. `report` only attaches it. By default only a missing write that was read back fails it. */
  onMiss?: 'report' | 'fail';
  /** Only these requests are recorded and replayed. The rest go live. */
  only?: Filter;
  /** Requests that change nothing, though they are POSTs. It counts when recording. */
  reads?: Filter;
  /** Requests that wait for news. It counts when recording. */
  longPolls?: Filter;
}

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
  _recorder: DownloadRecorder | undefined;
  _replay: DownloadReplay | undefined;
  _only: Passthrough | undefined;
  _waivesAccess: boolean;
  /** The open contexts that the hooks have seen, and whose last bodies are still to be gathered. */
  _everyClient: Set<BrowserContext> | undefined;
}

const list = ofType('object');
const HAR_RULES = {
  media: oneOf('full', 'sample'),
  secrets: list,
  ignore: list,
  require: list,
  hosts: list,
  mode: oneOf('record', 'playback', 'rehearse', 'disabled'),
  match: oneOf('strict', 'lenient'),
  reads: ONLY_RULE,
  longPolls: ONLY_RULE,
  onMiss: oneOf('report', 'fail'),
  only: ONLY_RULE,
};
/** Saving has its own time, so that a large recording does not count against the test. */
const SAVING = { box: true, timeout: 600_000 };

const rootOf = ({ config }: TestInfo): string => (config.configFile ? dirname(config.configFile) : process.cwd());
const hasPassed = ({ status, errors }: TestInfo): boolean => status === 'passed' && !errors.length;

/** The title path starts with the spec. `file` would be where the test is written, which for a site is our own code. */
function recordCommand({ titlePath: [spec = '', ...titles], config: { configFile } }: TestInfo): string {
  const isDefault = !configFile || basename(configFile).startsWith('playwright.config.');
  const config = isDefault ? '' : ` -c ${shellWord(relative('.', configFile).replaceAll('\\', '/'))}`;
  const command = `npx playwright test${config} ${shellWord(spec.replaceAll('\\', '/'))} -g ${shellWord(escapeRegExp(titles.join(' ')))}`;
  return withVariable('PW_NET_MODE', 'record', command);
}

/** Gathers a context's last bodies, while it is still open. */
async function complete(
  recorder: DownloadRecorder,
  context: BrowserContext,
  access: LaneAccess,
  lane?: 'direct',
): Promise<void> {
  const { signal } = new AbortController();
  const session = new Session({ ...access, getContext: async () => context, signal, plugin: recorder });
  await session.context();
  await recorder
    .complete(session.reader('takeover', settingsOf({ lane }).transfer), context)
    .finally(() => session.lanes.close());
}

function recorderFor(
  path: string,
  options: HarOptions & { waivesAccess: boolean },
  only: Passthrough | undefined,
  { file }: TestInfo,
): DownloadRecorder {
  observeProcess();
  const [reads, longPolls] = [options.reads, options.longPolls].map((filter) =>
    filter ? compileFilter(filter) : undefined,
  );
  const test = { process: processDraws, specText: readFileSync(file, 'utf8') };
  return new DownloadRecorder(path, { ...options, only, test, stated: { reads, longPolls } });
}

/** A failed test may have strayed from the recorded path, so what it sent is no evidence. */
async function endRehearsal(recording: Recording, loosened: string[], testInfo: TestInfo): Promise<void> {
  const isKept = loosened.length > 0 && hasPassed(testInfo);
  if (isKept) await keepRehearsal(recording);
  const outcome = isKept
    ? 'these may now differ from run to run:'
    : loosened.length
      ? 'the test failed, so these are not loosened:'
      : 'nothing differed.';
  const description = [outcome, ...loosened].join('\n  ');
  testInfo.annotations.push({ type: 'rehearsal', description });
  process.stdout.write(`${recording.path}: ${description}\n`);
}

// A spec may draw its names as it is loaded, before any fixture runs.
if (/^(record|)$/i.test(process.env.PW_NET_MODE?.trim() ?? '')) observeProcess();

export const harFixtures: Fixtures<
  HarFixtures,
  object,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions,
  PlaywrightWorkerArgs
> = {
  har: [false, { option: true }],
  harOptions: [{}, { option: true }],
  _waivesAccess: [false, { option: true }],

  recording: [
    async ({ har, harOptions }, use, testInfo) => {
      if (!har) return use({ mode: 'disabled', misses: [], addSecret() {} });
      checkOptions(harOptions, HAR_RULES);
      const root = rootOf(testInfo);
      const path =
        har === true
          ? recordingPath(root, testInfo.titlePath[0] ?? '', testInfo.titlePath.slice(1))
          : resolve(root, har);
      const mode = chooseMode(
        process.env,
        {
          path: relative('.', path),
          exists: existsSync(path),
          recordCommand: recordCommand(testInfo),
        },
        harOptions.mode,
      );
      testInfo.annotations.push({ type: mode, description: relative(root, path) });
      await use({ mode, path, misses: [], addSecret() {} });
    },
    { box: true },
  ],

  _only: [
    ({ recording, harOptions: { only } }, use) => use(recording.path && only ? passthroughFor(only) : undefined),
    { box: true },
  ],

  _replay: [
    async ({ recording, harOptions, baseURL, _only }, use, testInfo) => {
      if (!isOffline(recording.mode) || !recording.path) return use(undefined);
      const loosened = new Set<string>();
      const playback = await DownloadReplay.start(relative('.', recording.path), {
        ...harOptions,
        baseURL,
        specText: readFileSync(testInfo.file, 'utf8'),
        only: _only,
        recordCommand: recordCommand(testInfo),
        onLoosen: recording.mode === 'rehearse' ? (line) => loosened.add(line) : undefined,
      });
      const { replay } = playback;
      recording.misses = replay.misses;
      try {
        await playback.gate;
        await use(playback);
      } finally {
        await replay.close();
      }
      if (testInfo.status === 'skipped') return;
      const forgiven = replay.review();
      if (forgiven.length)
        await testInfo.attach('replay forgave', { body: forgiven.join('\n'), contentType: 'text/plain' });
      if (recording.mode === 'rehearse') await endRehearsal(replay.recording, [...loosened], testInfo);
      const misses = replay.misses.filter(({ url }) => !url.endsWith('/favicon.ico')).map(({ message }) => message);
      if (!misses.length) return;
      const report = misses.join('\n\n');
      await testInfo.attach('replay misses', { body: report, contentType: 'text/plain' });
      if (harOptions.onMiss ? harOptions.onMiss === 'fail' : replay.isStale)
        throw new ReeltakeError('replay-miss', report);
    },
    SAVING,
  ],

  _recorder: [
    async ({ recording, harOptions, _only, _waivesAccess: waivesAccess }, use, testInfo) => {
      const { mode, path } = recording;
      const recorder =
        mode === 'record' && path ? recorderFor(path, { ...harOptions, waivesAccess }, _only, testInfo) : undefined;
      if (recorder) recording.addSecret = (value) => recorder.recorder.addSecret(checkedSecret(value));
      await use(recorder);
      try {
        const report = hasPassed(testInfo) ? await recorder?.save() : undefined;
        const description = report && describeSecrets(report);
        if (description) testInfo.annotations.push({ type: 'secrets', description });
        // Annotations show only in the HTML report, and this must be read before the recording is committed.
        if (report?.suspects?.length) process.stderr.write(`${relative('.', path ?? '')}: ${description}\n`);
      } finally {
        recorder?.recorder.close();
      }
    },
    SAVING,
  ],

  _everyClient: [
    async (
      { playwright, recording, harOptions, baseURL, ignoreHTTPSErrors, _access, _only, _recorder, _replay },
      use,
      testInfo,
    ) => {
      if (!recording.path) return use(undefined);
      if (_only) _only.ignoreHTTPSErrors ??= ignoreHTTPSErrors;
      const open = new Set<BrowserContext>();
      const finish = async (context: BrowserContext): Promise<void> => {
        // A context that is closing, or that `browser.newPage` made, can open no page for the browser lane.
        if (_recorder && open.delete(context) && hasPassed(testInfo))
          await complete(_recorder, context, _access, 'direct');
      };
      const toReplay = async (options: object): Promise<void> => {
        if (_replay) Object.assign(options, { proxy: _replay.replay.proxy, ignoreHTTPSErrors: true });
      };
      const hooks: ClientHooks = {
        runBeforeCreateBrowserContext: toReplay,
        runBeforeCreateRequestContext: toReplay,
        async runAfterCreateBrowserContext(context) {
          open.add(context.on('close', () => open.delete(context)));
          await _recorder?.recorder.watch(context, baseURL);
        },
        runAfterCreateRequestContext: async (api) => _recorder?.recorder.watchApi(api, baseURL),
        runBeforeCloseBrowserContext: finish,
      };
      const unhook = await hookClients(playwright, hooks);
      const unguard = harOptions.mode ? undefined : guardMode(recording.mode);
      await use(open);
      unhook();
      unguard?.();
      if (open.size && hasPassed(testInfo)) await _replay?.replay.windDown();
      for (const context of open) await finish(context);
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
  proxy: [({ proxy, _replay }, use) => use(_replay?.replay.proxy ?? proxy), { scope: 'test', box: true }],
  ignoreHTTPSErrors: [
    ({ ignoreHTTPSErrors, _replay, _only }, use) => {
      if (_only) _only.ignoreHTTPSErrors = ignoreHTTPSErrors;
      return use(Boolean(_replay) || ignoreHTTPSErrors);
    },
    { scope: 'test', box: true },
  ],

  context: [
    async ({ context, baseURL, _access, _everyClient, _recorder, _replay }, use, testInfo) => {
      // A context that no hook announced is older than this test, or else the hooks are gone.
      if (_everyClient?.has(context) === false) await assertContextHooks(context);
      if (_replay && _access.proxy?.server !== _replay.replay.proxy.server) {
        throw new ReeltakeError(
          'bad-input',
          'test.use({ proxy }) would take playback to the network. Set the proxy in the config, or in contextOptions.',
        );
      }
      await _recorder?.recorder.watch(context, baseURL);
      await use(context);
      if (hasPassed(testInfo)) await _replay?.replay.windDown();
      if (!_recorder || !hasPassed(testInfo)) return;
      _everyClient?.delete(context);
      await complete(_recorder, context, _access);
    },
    { scope: 'test', ...SAVING },
  ],
};
