import { SHELVES } from '../answers';
import { type Routes, type Site, type SiteOptions, startSite } from '../site';

export interface Scenario extends SiteOptions {
  /** A function, so that each run has its own state. */
  routes(): Routes;
  /** Where to start. Default: the page at `/`. */
  path?: string;
  /** The right file, by its name among the clips. */
  clip?: string;
  /** For a stream: the clips whose frames the file must hold, in order. */
  frames?: string[];
  /** For a stream. Default: it has sound. */
  silent?: boolean;
  /** For a stream: how long after its sound the source's picture starts. */
  pictureDelay?: number;
  title?: string;
  /** Default: `direct`, or `browser` for a server that checks the TLS hello. */
  lane?: 'player';
}

export type Scenarios = Record<string, Scenario>;

export function page(body: string, script = ''): string {
  const style =
    'video, .box { display: block; position: relative; width: 640px; height: 360px; background: #222 } .small { width: 160px; height: 90px } .centre { position: absolute; left: 290px; top: 150px; width: 60px; height: 60px; background: #fff; cursor: pointer }';
  const start =
    'const $ = (selector) => document.querySelector(selector); const start = (video, name) => { video.src = "/clips/" + name; return video.play().catch(() => {}) };';
  return `<!doctype html><title>A page</title><link rel="icon" href="data:,"><style>${style}</style>${body}<script type="module">${start}\n${script}</script>`;
}

export async function startScenario(scenario: Scenario): Promise<{ site: Site; url: string }> {
  const site = await startSite({ ...SHELVES, ...scenario.routes() }, scenario);
  return { site, url: site.url(scenario.path) };
}
