import { shorten } from '../base/text/printable';
import { Network } from '../har/network/network';
import { Redactor } from '../har/secrets/redactor';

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
    const body = showsSecrets ? payload : redactor.learn([{ ...call, frames: [frame] }]).sentBody(payload, frame);
    say(
      `[page] frame ${direction} ${isText ? shorten(body.toString().replace(/\s+/g, ' '), 120) : `${payload.length} B`}`,
    );
  });
  return network;
}
