import { shorten } from '../base/text/printable';
import type { FrameLine, ResponseLine } from '../har/network/export';
import { capture } from '../video-har/capture';
import { EXIT } from './output';
import type { Run } from './run';
import { table } from './table';

export interface CaptureFlags {
  match?: string;
  scroll?: number;
  save?: string;
}

function rowOf(line: ResponseLine | FrameLine): string[] {
  const body = shorten(typeof line.body === 'string' ? line.body : (JSON.stringify(line.body) ?? ''), 70);
  if (line.type === 'frame') return ['WS', line.direction, shorten(line.url, 70), body];
  return [line.method, String(line.status ?? 'failed'), shorten(line.url, 70), line.failure ?? body];
}

export async function captureCommand(url: string, { flags, options, output }: Run<CaptureFlags>): Promise<number> {
  const { match, scroll: screens, showSecrets, save: savePath } = flags;
  const lines = await capture(url, { ...options, match, screens, showSecrets, savePath });
  for (const line of lines) output.print(line);
  if (!lines.length) output.say('Nothing matched. Try a wider --match, such as "**/api/**", or none.');
  else if (!flags.json) output.print({}, table([['METHOD', 'STATUS', 'URL', 'BODY'], ...lines.map(rowOf)]));
  return options.signal.aborted ? EXIT.interrupted : EXIT.done;
}
