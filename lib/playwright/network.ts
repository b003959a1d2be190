import type { Fixtures, PlaywrightTestArgs, PlaywrightTestOptions } from '@playwright/test';
import { Network, type NetworkOptions } from '../har/network/network';
import { checkOptions, ofType, oneOf } from '../video/options';
import type { SessionFixtures } from './session';

export interface NetworkFixtures {
  networkOptions: NetworkOptions;
  network: Network;
  _network: Network;
}

/** A project's defaults hold even for a test that does not name `network`. Without them, such a test pays nothing. */
const hasDefaults = ({ rules, unhandled }: NetworkOptions): boolean => Boolean(rules?.length) || unhandled === 'refuse';

export const networkFixtures: Fixtures<
  NetworkFixtures,
  object,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions
> = {
  networkOptions: [{}, { option: true }],

  _network: [
    async ({ networkOptions }, use) => {
      const network = new Network(
        checkOptions(networkOptions, { rules: ofType('object'), unhandled: oneOf('pass', 'refuse') }),
      );
      await use(network);
      if (network.ruleErrors.length) throw network.ruleErrors[0];
    },
    { box: true },
  ],

  async context({ context, baseURL, networkOptions, _network }, use) {
    if (hasDefaults(networkOptions)) await _network.watch(context, baseURL);
    await use(context);
  },

  async _session({ _session, networkOptions, _network }, use) {
    if (hasDefaults(networkOptions)) _session.lanes.layers.push(_network.layer);
    await use(_session);
  },

  async network({ _engine, context, baseURL, networkOptions, _session, _network }, use) {
    if (!hasDefaults(networkOptions)) _session.lanes.layers.push((await _network.watch(context, baseURL)).layer);
    await use(_network);
  },
};
