import { once } from 'node:events';
import { ReeltakeError } from '../errors';
import { record, replay } from '../har/commands';
import { Replay } from '../har/replay';
import type { MatchOptions } from '../har/request-key';
import type { SavedVideo } from '../pipeline/job';
import type { UserSecret } from '../secrets/redactor';
import { Tracker } from '../tracker/tracker';
import type { Flags } from './flags';
import { EXIT } from './output';
import type { Run } from './run';

export interface RecordFlags {
  har: string;
  secret?: UserSecret[];
}

const matchOptionsOf = ({ ignoreParam, requireParam, mapHost }: Flags): MatchOptions => ({
  ignore: ignoreParam,
  require: requireParam,
  hosts: mapHost,
});

async function tracked({ output, flags }: Run, work: (tracker: Tracker) => Promise<SavedVideo>): Promise<void> {
  if (flags.video === 'all')
    throw new ReeltakeError(
      'bad-input',
      'A recording holds one video, so --video all is not supported here. Pass a number.',
    );
  const tracker = new Tracker();
  output.result(await work(tracker).finally(output.follow(tracker)));
}

export async function recordCommand(url: string, run: Run<RecordFlags>): Promise<number> {
  const { har, media, secret } = run.flags;
  await tracked(run, (tracker) => record(url, har, { ...run.options, media, secrets: secret, tracker }));
  run.output.say(`Recorded ${har}`, 'green');
  return EXIT.done;
}

export async function replayCommand(file: string, run: Run): Promise<number> {
  const { flags, options, output } = run;
  const missed = new Set<string>();
  await tracked(run, (tracker) =>
    replay(file, {
      ...options,
      ...matchOptionsOf(flags),
      url: flags.url,
      tracker,
      onMiss: ({ url, message }) => url.endsWith('/favicon.ico') || missed.add(message),
    }),
  );
  if (missed.size)
    output.say(
      flags.verbose
        ? [...missed].join('\n')
        : `Requests that were neither recorded nor needed: ${missed.size}. See them with --verbose.`,
    );
  return EXIT.done;
}

export async function serveCommand(file: string, { flags, options, output }: Run<{ port?: number }>): Promise<number> {
  const served = await Replay.start(file, { ...matchOptionsOf(flags), port: flags.port });
  try {
    await served.verified;
    const { server } = served.proxy;
    const { url } = served.recording;
    served.on('miss', ({ message }) => output.say(message));
    output.print({ ok: true, url, proxy: server });
    output.say(
      `Serving ${file} as a proxy at ${server} until Ctrl-C. Its certificate is self-signed.\nTry: curl --insecure --proxy ${server} '${url}'`,
    );
    if (!options.signal.aborted) await once(options.signal, 'abort');
    return EXIT.interrupted;
  } finally {
    await served.close();
  }
}
