import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DownloadOptions } from '../video/download';
import type { SavedVideo } from '../video/save/job';
import { record, startOf, withRecordedOptions } from '../video-har/commands';
import type { RecordOptions } from '../video-har/download-recorder';
import { readDownloadRecording } from '../video-har/notes';
import { acceptSurvey } from './expectations';
import { secretsOf } from './site-access';
import type { Site } from './site-file';

/** Records a page for its recording alone. If the video cannot be saved, the old recording stays. */
export function recordPage(url: string, path: string, options: DownloadOptions & RecordOptions): Promise<SavedVideo> {
  const outputDir = mkdtempSync(join(tmpdir(), 'reeltake-'));
  return record(url, path, { media: 'sample', ...options, outputDir }).finally(() =>
    rmSync(outputDir, { recursive: true, force: true }),
  );
}

/** Takes the live page as the new normal. Gives the site file's expectations that were rewritten, in words. */
export async function updateRecording(
  path: string,
  site: Site | undefined,
  { url, ...options }: DownloadOptions & { url?: string },
): Promise<string[]> {
  const old = existsSync(path) || !url ? readDownloadRecording(path) : undefined;
  const own = old ? withRecordedOptions(old, options) : options;
  await recordPage(url ?? (old ? startOf(old) : ''), path, {
    ...own,
    media: old?.notes?.media ?? 'sample',
    secrets: site && secretsOf(site),
  });
  const survey = readDownloadRecording(path).notes?.surveys[0];
  return site && survey ? acceptSurvey(site, survey) : [];
}
