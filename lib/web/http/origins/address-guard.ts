import { lookup as systemLookup } from 'node:dns/promises';
import { BlockList, isIP, type LookupFunction } from 'node:net';
import { ReeltakeError } from '../../../base/errors';

export type Resolver = (host: string) => Promise<{ address: string; family: number }[]>;

const PRIVATE = new BlockList();
for (const range of [
  ...['0.0.0.0/8', '10.0.0.0/8', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16', '172.16.0.0/12'],
  ...['192.0.0.0/24', '192.168.0.0/16', '198.18.0.0/15', '224.0.0.0/3'],
  ...['::/127', 'fc00::/7', 'fe80::/10', 'fec0::/10', 'ff00::/8'],
]) {
  const [address = '', bits] = range.split('/');
  PRIVATE.addSubnet(address, Number(bits), address.includes(':') ? 'ipv6' : 'ipv4');
}

/** Decides from the text alone, so a name other than localhost is not private. */
export function isPrivateHost(host: string): boolean {
  const address = host.replace(/^\[|\]$/g, '');
  const family = isIP(address);
  return family ? PRIVATE.check(address, family === 6 ? 'ipv6' : 'ipv4') : /(^|\.)localhost\.?$/.test(host);
}

function refusal(host: string): ReeltakeError {
  const advice = 'If you trust the page, pass --allow-private-network';
  return new ReeltakeError('denied', `A public page pointed at the private address of ${host}. ${advice}.`);
}

/** Keeps a page on the public internet from steering our requests into the user's own network. */
export class AddressGuard {
  private readonly resolve: Resolver;
  /** The first sighting stands, so a name that later resolves to a private address gains nothing. */
  private readonly isPublic = new Map<string, boolean>();

  constructor(resolve: Resolver = (host) => systemLookup(host, { all: true })) {
    this.resolve = resolve;
  }

  note(host: string, address: string): void {
    if (!this.isPublic.has(host)) this.isPublic.set(host, !isPrivateHost(address));
  }

  /** Whether requests for this page are kept to public addresses. Throws if the address is plainly private. */
  restricts({ url, site }: { url: string; site?: string }): boolean {
    const siteHost = URL.parse(site ?? '')?.hostname;
    if (!siteHost) return false;
    if (isIP(siteHost.replace(/^\[|\]$/g, ''))) this.note(siteHost, siteHost);
    if (!this.isPublic.get(siteHost)) return false;
    const { hostname } = new URL(url);
    if (isPrivateHost(hostname)) throw refusal(hostname);
    return true;
  }

  /** For `net.connect`: the addresses checked are the very ones connected to. */
  lookup(restricted: boolean): LookupFunction {
    return (host, options, callback) => {
      const loopback = [
        { address: '127.0.0.1', family: 4 },
        { address: '::1', family: 6 },
      ];
      // Browsers take every *.localhost to be loopback, and system resolvers do not all agree.
      (isPrivateHost(host) ? Promise.resolve(loopback) : this.resolve(host)).then(
        (addresses) => {
          const hidden = addresses.find(({ address }) => isPrivateHost(address));
          const first = addresses[0];
          if (!first) return callback(new Error(`ENOTFOUND ${host}`), '');
          if (restricted && hidden) return callback(refusal(host), '');
          this.note(host, (addresses.find(({ address }) => !isPrivateHost(address)) ?? first).address);
          return options.all ? callback(null, addresses) : callback(null, first.address, first.family);
        },
        (error: Error) => callback(error, ''),
      );
    };
  }
}
