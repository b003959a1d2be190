import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { TestInfo } from '@playwright/test';
import { ReeltakeError } from '../../base/errors';
import type { Recording } from '../../har/format/read';
import type { Miss } from '../../har/replay/miss';
import { keepRehearsal } from '../../har/replay/rehearsed';
import { DownloadReplay } from '../../video-har/download-replay';
import type { Place } from './place';
import { hasPassed, recordCommand } from './place';
import type { Setting } from './record';

/** A failed test may have strayed from the recorded path, so what it sent is no evidence. */
export async function endRehearsal(recording: Recording, loosened: string[], testInfo: TestInfo): Promise<void> {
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

/** A replay, with what its rehearsal has loosened. */
export type Playback = DownloadReplay & { loosened: Set<string> };

export async function startPlayback(
  { path, mode }: Place,
  { options, baseURL, only, testInfo }: Setting,
): Promise<Playback> {
  const loosened = new Set<string>();
  const playback = await DownloadReplay.start(relative('.', path), {
    ...options,
    baseURL,
    only,
    specText: readFileSync(testInfo.file, 'utf8'),
    recordCommand: recordCommand(testInfo),
    onLoosen: mode === 'rehearse' ? (line) => loosened.add(line) : undefined,
  });
  await playback.gate.catch(async (error) => {
    await playback.replay.close();
    throw error;
  });
  return Object.assign(playback, { loosened });
}

/** Attaches misses to a test's report, and throws them if they are to fail it. */
export async function reportMisses(misses: Miss[], fails: boolean, testInfo: TestInfo): Promise<void> {
  const report = misses.flatMap(({ url, message }) => (url.endsWith('/favicon.ico') ? [] : message)).join('\n\n');
  if (!report) return;
  await testInfo.attach('replay misses', { body: report, contentType: 'text/plain' });
  // The stack would show only our own teardown.
  if (fails) throw Object.assign(new ReeltakeError('replay-miss', report), { stack: `ReeltakeError: ${report}` });
}

export async function endPlayback(
  { replay, loosened }: Playback,
  { mode }: Place,
  { options, testInfo }: Setting,
): Promise<void> {
  await replay.close();
  if (testInfo.status === 'skipped') return;
  const forgiven = replay.review();
  if (forgiven.length)
    await testInfo.attach('replay forgave', { body: forgiven.join('\n'), contentType: 'text/plain' });
  if (mode === 'rehearse') await endRehearsal(replay.recording, [...loosened], testInfo);
  await reportMisses(replay.misses, options.onMiss ? options.onMiss === 'fail' : replay.isStale, testInfo);
}
