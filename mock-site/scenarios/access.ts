import { randomBytes } from 'node:crypto';
import { file, guarded, json, status } from '../answers';
import { clip } from '../clips';
import { standardSite, TITLE } from '../standard';
import { page, type Scenarios } from './scenario';

/** Pages whose server is particular about who asks. */
export const ACCESS: Scenarios = {
  'the standard site': { routes: standardSite, path: '/watch/7', clip: 'main-720.mp4', title: TITLE },

  'a CDN with no CORS that hangs up on all but browsers, under a CSP': {
    clip: 'main-720.mp4',
    checksTlsHello: true,
    routes: () => ({
      '/': (hit) =>
        status(
          200,
          { 'content-type': 'text/html', 'content-security-policy': "default-src 'none'; media-src *" },
          `<video controls autoplay width="640" src="${hit.site.url('/film.mp4', 'cdn.localhost', 'https')}"></video>`,
        )(hit),
      '/film.mp4': guarded(({ request }) => request.headers.referer, file(clip('main-720.mp4'))),
    }),
  },

  'a token that runs out after a few requests': {
    clip: 'main-720.mp4',
    routes() {
      const uses = new Map<string, number>();
      const issue = (): string => {
        const token = randomBytes(12).toString('hex');
        // The first is spent by the player and by recon.
        uses.set(token, uses.size ? Infinity : 2);
        return token;
      };
      const spend = (token: string): boolean => (uses.set(token, (uses.get(token) ?? 0) - 1).get(token) ?? 0) >= 0;
      return {
        '/': page('<video controls autoplay></video>', '$("video").src = (await (await fetch("/api")).json()).src'),
        '/api': json(() => ({ src: `/film.mp4?token=${issue()}` })),
        '/film.mp4': guarded(({ url }) => spend(url.searchParams.get('token') ?? ''), file(clip('main-720.mp4'))),
      };
    },
  },
};
