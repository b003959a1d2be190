import { isRecord, tryJson } from '../../base/text/json';
import type { Pair } from '../match/matching';

const decoded = (claims: string): string => Buffer.from(claims, 'base64url').toString();

/** In seconds, from a JWT's claims in base64url. */
export function expiryOf(claims: string): number | undefined {
  const json = tryJson(decoded(claims));
  return isRecord(json) && typeof json.exp === 'number' ? json.exp : undefined;
}

/** A page drops a token that has expired. So once half of its life is over, it gets as long to live as it had when recorded. */
export function renewals(jwtClaims: string[], recordedAtMs: number): Pair[] {
  const [then, now] = [recordedAtMs / 1000, Date.now() / 1000];
  return jwtClaims.flatMap((claims): Pair[] => {
    const exp = expiryOf(claims);
    if (!exp || exp <= then || now < (then + exp) / 2) return [];
    const renewed = decoded(claims).replace(new RegExp(`("exp"\\s*:\\s*)${exp}`), `$1${Math.ceil(now + exp - then)}`);
    return [[claims, Buffer.from(renewed).toString('base64url')]];
  });
}
