import type { Parser } from 'htmlparser2';
import { ReeltakeError } from '../../../base/errors';
import { displayUrl } from '../../../base/text/printable';
import type { Document } from '../../../web/http/types';
import { stablePath } from '../../survey/videos';
import { looksLikeMedia } from '../probe/direct';
import { titleFromUrl } from '../title';
import { tidy } from './rows';
import type { Playlist } from './types';

interface Entry {
  fields: Record<string, string>;
  files: Record<string, string>[];
}

const FIELDS = /^(title|guid|id|pubDate|published|updated|dc:date)$/;

function decoded({ body, contentType = '' }: Document): string {
  const head = body.toString('latin1', 0, 200);
  const marked = head.startsWith('\xff\xfe') ? 'utf-16le' : head.startsWith('\xfe\xff') ? 'utf-16be' : undefined;
  const stated = /charset="?([\w-]+)/i.exec(contentType)?.[1] ?? /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(head)?.[1];
  try {
    return new TextDecoder(marked ?? stated).decode(body);
  } catch {
    return body.toString();
  }
}

/** The feed's own fields come first. `isWhole` is off if the text ends before its root element does. */
function entriesIn(text: string): { entries: Entry[]; isWhole: boolean } {
  const entries: Entry[] = [{ fields: {}, files: [] }];
  const path: string[] = [];
  let [content, isWhole] = ['', false];
  const isEntry = (name = ''): boolean => name === 'item' || name === 'entry';
  const own = (): Entry | undefined => entries.at(path.some(isEntry) ? -1 : 0);
  const parser: Parser = new (require('htmlparser2').Parser)(
    {
      onopentag(name: string, attributes: Record<string, string>): void {
        if (isEntry(name)) entries.push({ fields: {}, files: [] });
        if (FIELDS.test(name)) content = '';
        path.push(name);
        const isFile = name === 'enclosure' || name === 'media:content' || attributes.rel === 'enclosure';
        if (isFile) own()?.files[name === 'media:content' ? 'push' : 'unshift'](attributes);
        if (attributes.rel === 'next' && !path.some(isEntry))
          Object.assign(own()?.fields ?? {}, { next: attributes.href });
      },
      ontext(more: string): void {
        content += more;
      },
      onclosetag(name: string, isImplied: boolean): void {
        path.pop();
        isWhole = !path.length && !isImplied;
        const fields = own()?.fields;
        if (fields && FIELDS.test(name) && /^(item|entry|channel|feed)$/.test(path.at(-1) ?? ''))
          fields[name] ??= tidy(content);
      },
    },
    { xmlMode: true },
  );
  parser.end(text);
  return { entries, isWhole };
}

function isMedia({ url, href, type = '', medium = '' }: Record<string, string>): boolean {
  return (
    /^(audio|video)|mpegurl|dash\+xml/i.test(type || medium) ||
    (!/^image|pdf/.test(type || medium) && looksLikeMedia(url ?? href ?? ''))
  );
}

/** An RSS or Atom feed, as the list of its enclosures. */
export function feedPlaylist(url: string, document: Document): Playlist {
  const {
    entries: [feed, ...entries],
    isWhole,
  } = entriesIn(decoded(document));
  const title = feed?.fields.title || titleFromUrl(url);
  const episodes = entries.flatMap(({ fields, files }) => {
    const file = files.find(isMedia);
    const address = file && URL.parse((file.url ?? file.href ?? '').trim(), document.url)?.href;
    if (!address?.startsWith('http')) return [];
    const dateMs = Date.parse(fields.pubDate ?? fields.published ?? fields['dc:date'] ?? fields.updated ?? '');
    const date = Number.isNaN(dateMs) ? undefined : new Date(dateMs).toISOString().slice(0, 10).replaceAll('-', '');
    return {
      title: fields.title || titleFromUrl(address),
      url: address,
      kind: 'link' as const,
      episode: { id: fields.guid || fields.id || stablePath(address), date },
    };
  });
  if (!episodes.length)
    throw new ReeltakeError(
      'no-video',
      `The feed ${displayUrl(url)} has no entry with a sound or a video. Pass the address of an entry's page.`,
    );
  // Some feeds give every episode one id.
  for (const same of episodes.map(({ episode }) => episodes.filter((other) => other.episode.id === episode.id)))
    for (const one of same.length > 1 ? same : []) one.episode = { ...one.episode, id: stablePath(one.url) };
  const items = episodes.filter(
    ({ episode }, at) => episodes.findIndex((other) => other.episode.id === episode.id) === at,
  );
  const next = URL.parse(feed?.fields.next ?? 'about:', document.url)?.href;
  const warnings = [
    ...(isWhole ? [] : ['The list may have more episodes: the feed is cut short.']),
    ...(next?.startsWith('http')
      ? [`The feed goes on at its next page, ${displayUrl(next)}, which was not read.`]
      : []),
  ];
  return { url, title, pageTitles: [], warnings, items: items.map((item, at) => ({ index: at + 1, ...item })) };
}
