import { ReeltakeError } from '../base/errors';
import type { NetMode } from '../har/mode';
import { NET_MODES } from '../har/mode';

function refuseOther(value: unknown, mode: NetMode): void {
  const asked = String(value).trim().toLowerCase();
  if (asked === mode || !NET_MODES.some((one) => one === asked)) return;
  throw new ReeltakeError(
    'bad-input',
    `PW_NET_MODE was set to ${asked} after the test had started in ${mode} mode. ` +
      `Use test.use({ harOptions: { mode: '${asked}' } }), or set it before the test starts.`,
  );
}

/** A test's mode is fixed before its hooks and body run, so setting another throws, until the returned function is called. */
export function guardMode(mode: NetMode): () => void {
  const { env } = process;
  const before = env.PW_NET_MODE;
  // `process.env` takes no setters.
  const guarded = new Proxy(env, {
    set(_, name, value) {
      if (name === 'PW_NET_MODE') refuseOther(value, mode);
      return Reflect.set(env, name, value);
    },
  });
  process.env = guarded;
  return () => {
    const after = process.env.PW_NET_MODE;
    if (process.env === guarded) process.env = env;
    // Code that took `env` earlier gets past the proxy.
    if (after !== before) refuseOther(after, mode);
  };
}
