/** From the one that tells least. */
export const REFERRER_POLICIES = [
  'no-referrer',
  'same-origin',
  'strict-origin',
  'origin',
  'strict-origin-when-cross-origin',
  'origin-when-cross-origin',
  'no-referrer-when-downgrade',
  'unsafe-url',
] as const;

export type Policy = (typeof REFERRER_POLICIES)[number];

export const DEFAULT_POLICY: Policy = 'strict-origin-when-cross-origin';
const MAX_REFERRER_LENGTH = 4096;

/** Only a `<meta>` may use these (HTML, section 4.2.5.1). */
const LEGACY_NAMES = new Map<string, Policy>([
  ['never', 'no-referrer'],
  ['none', 'no-referrer'],
  ['default', DEFAULT_POLICY],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

const policyNamed = (name: string): Policy | undefined => REFERRER_POLICIES.find((policy) => policy === name);

/** The last policy in a Referrer-Policy header that is known. */
export function parsePolicyHeader(header = ''): Policy | undefined {
  return header
    .split(/[,\n]/)
    .map((name) => policyNamed(name.trim().toLowerCase()))
    .findLast(Boolean);
}

export function parseMetaPolicies(contents: string[]): Policy | undefined {
  return contents
    .map((content) => policyNamed(content.toLowerCase()) ?? LEGACY_NAMES.get(content.toLowerCase()))
    .findLast(Boolean);
}

/** The Referer that a request from `source` to `url` carries (Referrer Policy, section 8.3). */
export function referrerFor(source: string | undefined, policy: Policy, url: string): string | undefined {
  const [from, to] = [URL.parse(source ?? ''), URL.parse(url)];
  if (!from || !to || !/^https?:$/.test(from.protocol)) return undefined;
  const origin = `${from.origin}/`;
  const stripped = Object.assign(from, { username: '', password: '', hash: '' }).href;
  const whole = stripped.length > MAX_REFERRER_LENGTH ? origin : stripped;
  const isSameOrigin = from.origin === to.origin;
  // Chromium counts plain HTTP on localhost as a downgrade too.
  const isDowngrade = from.protocol === 'https:' && to.protocol !== 'https:';
  const byPolicy: Record<Policy, string | undefined> = {
    'no-referrer': undefined,
    'same-origin': isSameOrigin ? whole : undefined,
    'strict-origin': isDowngrade ? undefined : origin,
    origin,
    'strict-origin-when-cross-origin': isSameOrigin ? whole : isDowngrade ? undefined : origin,
    'origin-when-cross-origin': isSameOrigin ? whole : origin,
    'no-referrer-when-downgrade': isDowngrade ? undefined : whole,
    'unsafe-url': whole,
  };
  return byPolicy[policy];
}
