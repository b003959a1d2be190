import { AddressGuard } from '../http/origins/address-guard';
import { RoundTrips } from './connections';
import { type DirectLane, type DirectOptions, openDirectLane } from './direct';

/** Passes open connections on from each visit of one run to the next. Cookies and logins are layers above, and stay apart. */
export class LanePool {
  readonly guard = new AddressGuard();
  readonly roundTrips = new RoundTrips();
  private readonly idle: { route: string; lane: DirectLane }[] = [];

  /** Closing the lane gives it back. */
  lend({ proxy, ignoreHTTPSErrors, allowPrivateNetwork }: Omit<DirectOptions, 'guard'>): DirectLane {
    const { guard, roundTrips, idle } = this;
    const route = JSON.stringify([proxy, ignoreHTTPSErrors, allowPrivateNetwork]);
    const index = idle.findLastIndex((one) => one.route === route);
    const [kept] = index < 0 ? [] : idle.splice(index, 1);
    const lane = kept?.lane ?? openDirectLane({ proxy, ignoreHTTPSErrors, allowPrivateNetwork, guard, roundTrips });
    return { ...lane, close: async () => void idle.push({ route, lane }) };
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map(({ lane }) => lane.close()));
  }
}
