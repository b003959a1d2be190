import { isPrivateHost } from '../../web/http/origins/address-guard';

/** Tells which recorded origin a live one stands for. */
export class Origins {
  private readonly recorded: Set<string>;
  private readonly hosts: Record<string, string>;

  constructor(urls: string[], hosts: Record<string, string> = {}) {
    this.recorded = new Set(urls.map((url) => new URL(url.replace(/^ws/, 'http')).origin));
    this.hosts = hosts;
  }

  recordedOrigin(origin: string): string {
    if (this.recorded.has(origin)) return origin;
    const { host, hostname } = new URL(origin);
    const hostOf = (text: string): string => text.replace(/^\w+:\/\/|\/$/g, '');
    const pair = Object.entries(this.hosts)
      .map((names) => names.map(hostOf))
      .find((names) => names.includes(host) || names.includes(hostname));
    const known = [...this.recorded].map((one) => new URL(one));
    if (pair) return known.find((one) => pair.includes(one.host) || pair.includes(one.hostname))?.origin ?? origin;
    // A local server gets another port on each run.
    return (isPrivateHost(hostname) && known.find((one) => one.hostname === hostname)?.origin) || origin;
  }
}
