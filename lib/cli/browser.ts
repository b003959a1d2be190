import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { makeFolder } from '../base/folders';
import { diagnoseSetup } from '../web/browser/doctor';
import { saveLogin } from '../web/browser/login/login';
import { withSession } from '../web/session/visit';
import { EXIT } from './output';
import type { Run } from './run';
import { table } from './table';

export async function loginCommand(typed: string, { options, output }: Run): Promise<number> {
  const { storageState: path = 'login.json', signal } = options;
  if (options.cookiesFromBrowser)
    throw new ReeltakeError(
      'bad-input',
      "login writes its cookies to a file, and your browser's are never written. Leave out --cookies-from-browser.",
    );
  makeFolder(dirname(resolve(path)));
  // An existing file is loaded first, so that one file can hold several sites' logins.
  const visit = { ...options, headed: true, storageState: existsSync(path) ? path : undefined };
  const url = await withSession(typed, visit, async (session, url) => {
    const context = await session.context();
    output.say('Use the browser window to log in, then close it or press Enter here.');
    const interrupted = once(signal, 'abort').then(() => signal.throwIfAborted());
    await saveLogin(context, url, path, Promise.race([once(process.stdin, 'data'), interrupted]));
    return url;
  });
  output.print({ ok: true, url, file: resolve(path) });
  output.say(`Saved the login to ${path}, which only you can read. Use it with --storage-state ${path}`, 'green');
  return EXIT.done;
}

export async function doctorCommand({ options, output }: Run): Promise<number> {
  const findings = await diagnoseSetup(options);
  const ok = findings.every(({ state }) => state !== 'missing');
  const rows = findings.flatMap(({ state, subject, detail, fix }) => [
    [state, subject, detail],
    ...(fix ? [['', '', `Fix: ${fix}`]] : []),
  ]);
  output.print({ ok, findings }, table(rows));
  return ok ? EXIT.done : EXIT.failed;
}
