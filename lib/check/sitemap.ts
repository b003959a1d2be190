import { ReeltakeError } from '../base/errors';
import { displayUrl } from '../base/text/printable';
import { gunzipped } from '../har/secrets/content';
import type { DownloadOptions } from '../video/download';
import { isOnSite } from '../video/recon/list/rows';
import { withVideoSession } from '../video/session';
import { settingsOf } from '../video/settings';

const MOST_SITEMAPS = 50;

/** The pages of a sitemap, and of those that it is an index of. Only its own site's are taken (sitemaps.org). */
export function readSitemap(typed: string, options: DownloadOptions): Promise<string[]> {
  return withVideoSession(typed, options, {}, async (session, start) => {
    const reader = session.reader('recon', settingsOf(options).transfer);
    const [maps, pages] = [new Set([start]), new Set<string>()];
    for (const url of maps) {
      const { body } = await reader.document({ url, headers: {} });
      const text = (gunzipped(body) ?? body).toString().replace(/<!--.*?-->/gs, '');
      if (!/<(\w+:)?(urlset|sitemapindex)[\s/>]/.test(text))
        throw new ReeltakeError(
          'bad-input',
          `${displayUrl(url)} is no sitemap. Pass the address that the site's robots.txt names.`,
        );
      for (const [, plain, escaped = ''] of text.matchAll(/<loc>\s*(?:<!\[CDATA\[(.*?)\]\]>|([^<]*?))\s*<\/loc>/gs)) {
        const address = URL.parse(
          plain ??
            escaped.replace(/&(amp|apos|quot|#38|#0?39);/g, (_, name) =>
              /amp|38/.test(name) ? '&' : name === 'quot' ? '"' : "'",
            ),
          url,
        )?.href;
        if (address && isOnSite(address, start)) (/<(\w+:)?sitemapindex/.test(text) ? maps : pages).add(address);
      }
      if (maps.size > MOST_SITEMAPS)
        throw new ReeltakeError(
          'limit',
          `${displayUrl(start)} leads to over ${MOST_SITEMAPS} sitemaps. Pass one of those.`,
        );
    }
    if (pages.size) return [...pages];
    throw new ReeltakeError(
      'bad-input',
      `${displayUrl(start)} lists no page of its own site. Pass the pages' addresses.`,
    );
  });
}
