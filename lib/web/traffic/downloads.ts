import { readFile, stat } from 'node:fs/promises';
import type { Download } from '@playwright/test';
import { LIMITS } from '../../base/limits';
import type { Call, RequestFacts } from './call';

interface CallLog {
  calls: Call[];
  begin(facts: RequestFacts): Call;
  settle(call: Call, outcome: Partial<Call>): void;
}

/** The browser keeps no body of a download, so it is read from the saved file. */
export async function noteDownload(download: Download, traffic: CallLog): Promise<void> {
  const url = download.url().replace(/#.*/, '');
  if (!url.startsWith('http')) return;
  let call = traffic.calls.findLast((one) => one.url === url && one.type === 'document' && !one.isDownload);
  if (!call) {
    // A link with the `download` attribute makes a request that no event shows.
    call = traffic.begin({ from: 'page', type: 'other', method: 'GET', url, requestHeaders: {} });
    const name = encodeURIComponent(download.suggestedFilename()).replaceAll("'", '%27');
    const headers = {
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; filename*=UTF-8''${name}`,
    };
    traffic.settle(call, { status: 200, headers });
  }
  call.isDownload = true;
  const path = await download.path();
  const { size } = await stat(path);
  const body = size <= LIMITS.documentBytes ? await readFile(path) : undefined;
  Object.assign(call, { body, bytes: size, failure: undefined, isRecoded: false });
}
