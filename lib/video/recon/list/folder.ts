import { extensionPattern } from '../../../base/bytes/extensions';
import { percentDecoded, printable, shorten } from '../../../base/text/printable';
import { counted } from '../../../base/text/units';
import { withoutQuery } from '../../../web/http/ranges/range-query';
import type { Dom } from '../in-page/dom';
import { titleFromUrl } from '../title';
import type { Playlist } from './types';

const MEDIA_NAME = new RegExp(`\\.(${extensionPattern('video', 'sound', 'manifest', 'other')}|aac)$`, 'i');

export interface Link {
  href: string;
  text: string;
}

export const readLinks = (dom: Dom): Link[] =>
  dom
    .all<HTMLAnchorElement>('a[href]')
    .map(({ href, textContent }) => ({ href: String(href), text: textContent?.trim() ?? '' }));

/** A server's listing of a folder: most of its links lead one level down, and each is labelled with that name. */
export function folderPlaylist(url: string, pageUrl: string, links: Link[]): Playlist | undefined {
  const folder = withoutQuery(pageUrl).replace(/#.*/, '').replace(/\/?$/, '/');
  // Links that sort the listing, or lead up, say nothing.
  const outward = links.filter(
    ({ href }) => href.startsWith('http') && !folder.startsWith(withoutQuery(href).replace(/#.*/, '')),
  );
  const children = outward.flatMap(({ href, text }) => {
    const name = href.startsWith(folder) ? percentDecoded(withoutQuery(href).slice(folder.length)) : '';
    // A long name is cut, and ends in "..>".
    const label = text.replace(/\.\.>$|…$|\/$/, '');
    const isOwnName = label && (label === name.replace(/\/$/, '') || (label !== text && name.startsWith(label)));
    return /^[^/]+\/?$/.test(name) && isOwnName ? { href, name } : [];
  });
  const isListed = (link: Link): boolean => children.some(({ href }) => withoutQuery(href) === withoutQuery(link.href));
  const files = children.filter(
    ({ name }, at) => MEDIA_NAME.test(name) && children.findIndex((other) => other.name === name) === at,
  );
  if (!files.length || outward.filter(isListed).length <= outward.length / 2) return undefined;
  const folders = [...new Set(children.flatMap(({ name }) => (name.endsWith('/') ? printable(name) : [])))];
  return {
    ...{ url, title: titleFromUrl(pageUrl), pageTitles: [] },
    items: files.map(({ href }, at) => ({ index: at + 1, title: titleFromUrl(href), url: href, kind: 'link' })),
    warnings: folders.length
      ? [`The folder also has ${counted(folders.length, 'folder')}, not read: ${shorten(folders.join(', '), 200)}.`]
      : [],
  };
}
