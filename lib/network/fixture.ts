import type { Fixtures, PlaywrightTestArgs, PlaywrightTestOptions } from '@playwright/test';
import type { SessionFixtures } from '../pipeline/fixture';
import { Network, type NetworkOptions } from './network';

export interface NetworkFixtures {
  networkOptions: NetworkOptions;
  network: Network;
}

export const networkFixtures: Fixtures<
  NetworkFixtures,
  object,
  SessionFixtures & PlaywrightTestArgs & PlaywrightTestOptions
> = {
  networkOptions: [{}, { option: true }],

  async network({ context, baseURL, networkOptions, _session }, use) {
    const network = await new Network(networkOptions).watch(context, baseURL);
    _session.lanes.layers.push(network.layer);
    await use(network);
    if (network.ruleErrors.length) throw network.ruleErrors[0];
  },
};
