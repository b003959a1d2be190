import { inspect, SharedBrowser } from '../lib/core';
import { SHELVES } from '../mock-site/answers';
import { type Handler, startSite } from '../mock-site/site';
import { standardSite } from '../mock-site/standard';
import { median } from './measure';

/** How long recon goes on after the first media response, on the standard site set to autoplay. */
export async function reconDelay(): Promise<string> {
  const routes = standardSite({ autoplay: true });
  let firstAt: number | undefined;
  const timed: Handler = (hit) => {
    firstAt ??= performance.now();
    return (routes['/media/*'] as Handler)(hit);
  };
  const site = await startSite({ ...SHELVES, ...routes, '/media/*': timed });
  const sharedBrowser = new SharedBrowser({});
  const delays: number[] = [];
  for (let run = 0; run < 9; run++) {
    firstAt = undefined;
    await inspect(site.url('/watch/7'), { sharedBrowser });
    delays.push((performance.now() - (firstAt ?? 0)) / 1000);
  }
  await Promise.all([sharedBrowser.close(), site.close()]);
  return `Recon ends ${median(delays).toFixed(2)} s after the first media response (median of 9, slowest ${Math.max(...delays).toFixed(2)} s, closing the page included).`;
}
