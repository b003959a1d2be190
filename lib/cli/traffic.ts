import { shorten } from '../base/text/printable';
import type { FrameLine, ResponseLine } from '../har/network/export';
import { Network } from '../har/network/network';
import { Redactor } from '../har/secrets/redactor';
import { capture } from '../video-har/capture';
import { EXIT } from './output';
import type { Run } from './run';
import { table } from './table';

export interface CaptureFlags {
  match?: string;
  scroll?: number;
  save?: string;
}

/** For `--verbose`: a line for each call and frame, as it happens. */
export function loggingNetwork(say: (line: string) => void, showsSecrets = false): Network {
  const network = new Network();
  const redactor = new Redactor([], { keepsTimes: true });
  network.traffic.on('settled', (call) => {
    const {
      from,
      method,
      status,
      failure,
      bytes,
      durationMs,
      requestHeaders: { range },
    } = call;
    const url = showsSecrets ? call.url : redactor.learn([call]).url(call.url);
    say(
      [`[${from}]`, status ?? failure, method, url, range, bytes !== undefined && `${bytes} B`, `${durationMs} ms`]
        .filter(Boolean)
        .join(' '),
    );
  });
  network.traffic.on('frame', (call, frame) => {
    const { payload, direction, isText } = frame;
    const body = showsSecrets ? payload : redactor.learn([{ ...call, frames: [frame] }]).sentBody(payload);
    say(
      `[page] frame ${direction} ${isText ? shorten(body.toString().replace(/\s+/g, ' '), 120) : `${payload.length} B`}`,
    );
  });
  return network;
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
