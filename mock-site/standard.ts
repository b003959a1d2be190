import { createHmac, randomBytes, randomInt } from 'node:crypto';
import { file, folder, guarded, json, SHELVES, status, withCors } from './answers';
import { clip, clipPath } from './clips';
import { courseSite } from './course';
import { MASTER } from './playlists';
import type { Handler, Hit, Routes } from './site';
import { APP, HOME, watchPage } from './standard-pages';

export const STANDARD_PORT = 24_173;
/** `http-server`, serving the clips. */
export const PLAIN_PORT = 24_174;

/** Read on each request, so that a test can change the site under a recording. */
export interface Switches {
  heights?: number[];
  protocol?: 'file' | 'hls' | 'dash';
  /** Stands in for the best rendition. */
  best?: Buffer;
  gone?: boolean;
  denied?: boolean;
  noRanges?: boolean;
  titleInOpenGraph?: boolean;
  autoplay?: boolean;
  mediaHost?: string;
  nestedApi?: boolean;
  /** How many API requests fail with 503 from now on. */
  outages?: number;
  /** New bundle names, counters, edges and order on each visit. */
  noisy?: boolean;
}

export const TITLE = 'How tides work';

/** The site that the demo, the committed recordings and most specs use. */
export function standardSite(switches: Switches = {}): Routes {
  const key = randomBytes(16);
  const sign = (text: string): string => createHmac('sha256', key).update(text).digest('hex').slice(0, 32);
  const signed = (path: string): string => {
    const expires = Math.floor(Date.now() / 1000) + 3600;
    return `${path}?expires=${expires}&token=${sign(path + expires)}`;
  };
  const hasSession = ({ request }: Hit): boolean => /(^|; )session=\w{32}/.test(request.headers.cookie ?? '');

  function isAllowed(hit: Hit): boolean {
    const { url, request } = hit;
    const isSegment = /^\/stream\/.+\/[^/]+(?<!\.mpd)$/.test(url.pathname);
    const isSigned =
      isSegment || url.searchParams.get('token') === sign(url.pathname + url.searchParams.get('expires'));
    // Another site's host is sent no cookie.
    return (
      !switches.denied &&
      isSigned &&
      Boolean(request.headers.referer) &&
      (hasSession(hit) || url.hostname.endsWith('.localhost'))
    );
  }

  function sourcesFor({ url, site }: Hit): object[] {
    const id = url.pathname.split('/').pop();
    const host = switches.mediaHost ?? (switches.noisy ? `edge${randomInt(40)}.cdn.localhost` : undefined);
    const at = (path: string): string => (host ? site.url(signed(path), host) : signed(path));
    const protocol = switches.protocol ?? (id === '8' ? 'hls' : id === '9' ? 'dash' : 'file');
    if (id === '10') return [{ label: '720p', src: `http://127.0.0.1:${PLAIN_PORT}/main-720.mp4` }];
    if (protocol !== 'file')
      return [{ label: 'auto', src: at(protocol === 'hls' ? '/stream/master.m3u8' : '/stream/dash/manifest.mpd') }];
    const sources = (switches.heights ?? [360, 480, 720]).map((height) => ({
      label: `${height}p`,
      src: at(`/media/tides-${height}.mp4`),
    }));
    return switches.noisy && randomInt(2) ? sources.reverse() : sources;
  }

  const api: Handler = (hit) => {
    if (switches.outages) return switches.outages-- && status(503)(hit);
    if (switches.gone) return status(404)(hit);
    const sources = sourcesFor(hit);
    const about = { title: TITLE, views: switches.noisy ? randomInt(1e6) : 1042, autoplay: Boolean(switches.autoplay) };
    return guarded(
      hasSession,
      json(() => ({ ...about, ...(switches.nestedApi ? { media: { files: sources } } : { sources }) })),
    )(hit);
  };

  const media: Handler = (hit) => {
    const height = /\d+/.exec(hit.url.pathname)?.[0];
    if (switches.noRanges) delete hit.request.headers.range;
    return file((height === '720' && switches.best) || clip(`main-${height}.mp4`))(hit);
  };

  const watch: Handler = ({ response }) => {
    const head = switches.titleInOpenGraph ? `<meta property="og:title" content="${TITLE}">` : '';
    response.writeHead(200, {
      'content-type': 'text/html; charset=utf-8',
      'set-cookie': [`session=${randomBytes(16).toString('hex')}; Path=/; HttpOnly`, 'theme=dark; Path=/'],
    });
    response.end(watchPage(switches.noisy ? `app.${randomBytes(4).toString('hex')}` : 'app', head));
  };

  return {
    ...SHELVES,
    ...courseSite(3),
    '/': HOME,
    '/watch/*': watch,
    '/assets/*': file(APP),
    '/api/videos/*': api,
    '/api/analytics': (hit) => status(switches.noisy && randomInt(2) ? 500 : 204)(hit),
    '/media/*': guarded(isAllowed, media),
    '/stream/master.m3u8': withCors(guarded(isAllowed, file(MASTER.replaceAll('/clips/', '')))),
    '/stream/*': withCors(guarded(isAllowed, folder(clipPath('')))),
  };
}
