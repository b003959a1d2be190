import { ReeltakeError } from '../../base/errors';
import { percentDecoded } from '../../base/text/printable';
import type { ProxySettings } from '../http/types';

const variable = (env: NodeJS.ProcessEnv, name: string): string | undefined =>
  env[name] || env[name.toUpperCase()] || undefined;

/** One route for the browser and both lanes: the one chosen, or else the environment's. */
export function proxyFor(
  url: string,
  chosen: string | undefined,
  env: NodeJS.ProcessEnv = process.env,
): ProxySettings | undefined {
  const text =
    chosen ?? variable(env, url.startsWith('https') ? 'https_proxy' : 'http_proxy') ?? variable(env, 'all_proxy');
  if (!text) return undefined;
  const server = URL.parse(text.includes('://') ? text.replace(/^socks5h/, 'socks5') : `http://${text}`);
  const isSocks = server?.protocol === 'socks5:';
  if (!server?.hostname || !(isSocks || /^https?:$/.test(server.protocol))) {
    throw new ReeltakeError(
      'bad-input',
      'The proxy is not an http, https or socks5 address. Pass one such as socks5://127.0.0.1:1080.',
    );
  }
  if (isSocks && server.username)
    throw new ReeltakeError(
      'bad-input',
      'Chromium cannot log in to a SOCKS5 proxy. Use an HTTP proxy, or one with no login.',
    );
  const login = server.username
    ? { username: percentDecoded(server.username), password: percentDecoded(server.password) }
    : {};
  const unproxied = [
    'localhost',
    '127.0.0.1',
    '[::1]',
    ...(variable(env, 'no_proxy')
      ?.split(/[\s,]+/)
      .filter(Boolean) ?? []),
  ];
  const bypass = unproxied.flatMap((host) => (/^[a-z]/i.test(host) ? [host, `.${host}`] : host)).join(',');
  return { server: `${server.protocol}//${server.host}`, ...login, ...(chosen === undefined && { bypass }) };
}
