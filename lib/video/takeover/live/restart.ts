import { withoutQuery } from '../../../web/http/ranges/range-query';
import type { Segment } from '../../plan/types';

const nameOf = ({ request, byteRange }: Segment): string =>
  `${withoutQuery(request.url).split('/').at(-1)} ${byteRange?.start}`;
const positionOf = (segment: Segment | undefined): number => segment?.livePosition.start ?? 0;

/** Tells an encoder that has started its numbering again from a cache that served an old manifest. */
export class RestartDetector {
  /** The furthest listing so far. */
  private known: Segment[] = [];
  /** Where the last listing ended, if that was behind the furthest. */
  private behindAt?: number;

  /** Takes each listing of one track in turn. None may be empty. */
  hasRestarted(listed: Segment[]): boolean {
    const end = positionOf(listed.at(-1));
    const isBehind = this.known.length > 0 && end < positionOf(this.known.at(-1));
    const mayBeNew = isBehind || positionOf(listed[0]) < positionOf(this.known[0]);
    const hasRestarted = mayBeNew && this.isNew(listed, isBehind);
    this.behindAt = isBehind && !hasRestarted ? end : undefined;
    if (!isBehind || hasRestarted) this.known = listed;
    return hasRestarted;
  }

  private isNew(listed: Segment[], isBehind: boolean): boolean {
    const { known, behindAt = Infinity } = this;
    const [last, knownLast] = [listed.at(-1), known.at(-1)];
    if (isBehind && last?.dateMs && knownLast?.dateMs) return last.dateMs > knownLast.dateMs;
    const names = new Map(known.map((segment) => [positionOf(segment), nameOf(segment)]));
    const shared = listed.filter((segment) => names.has(positionOf(segment)));
    if (shared.length && shared.every((segment) => names.get(positionOf(segment)) !== nameOf(segment))) return true;
    if (!isBehind) return false;
    const windowLength = (knownLast?.livePosition.end ?? 0) - positionOf(known[0]);
    if (positionOf(known[0]) - positionOf(last) > windowLength) return true;
    // An encoder may use the same names again. Then only a list that stays behind and grows shows it.
    return positionOf(last) > behindAt && (!shared.length || positionOf(listed[0]) <= 1);
  }
}
