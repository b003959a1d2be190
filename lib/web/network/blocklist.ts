import { escapeRegExp } from '../../base/text/printable';

/** Hosts that serve only ads or analytics. Each takes in its subdomains. */
export const BLOCKED_HOSTS: readonly string[] = [
  ...['google-analytics.com', 'googletagmanager.com', 'googletagservices.com', 'googlesyndication.com'],
  ...['googleadservices.com', 'doubleclick.net', '2mdn.net', 'adnxs.com', 'adsrvr.org', 'amazon-adsystem.com'],
  ...['criteo.com', 'criteo.net', 'taboola.com', 'outbrain.com', 'pubmatic.com', 'rubiconproject.com', 'openx.net'],
  ...['moatads.com', 'scorecardresearch.com', 'quantserve.com', 'hotjar.com', 'mixpanel.com', 'clarity.ms'],
  ...['chartbeat.com', 'popads.net', 'exoclick.com', 'teads.tv', 'smartadserver.com'],
];

/** Matches URLs on these hosts or their subdomains. */
export function hostPattern(hosts: readonly string[]): RegExp {
  return new RegExp(
    `^[a-z]+://([^/?#]*[.@])?(${hosts.map(escapeRegExp).join('|') || '(?!)'})\\.?(:\\d+)?([/?#]|$)`,
    'i',
  );
}
