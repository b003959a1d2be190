import { isRecord, tryJson } from '../../base/text/json';
import { escapeRegExp, percentDecoded, printable } from '../../base/text/printable';
import type { TitleSource } from '../survey/types';
import type { PageText } from './in-page/describe';

export interface TitleClues {
  url: string;
  selected?: string;
  caption?: string;
  /** The top page's, then the player's own frame's. */
  pages: Pick<PageText, 'jsonLd' | 'openGraph' | 'siteName' | 'homeNames' | 'heading' | 'title'>[];
}

const PLACEHOLDER =
  /^(loading|please wait|untitled( document| page)?|document|home( ?page)?|index|video( player)?|player|watch|embed|app|page|title|undefined|null|(react|vite|vue|svelte|next|angular)\W+(app|\+.*)|\{\{.*\}\}|読み込み中|加载中|chargement|cargando|wird geladen)?[\s.…]*$/i;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'", '#039': "'", apos: "'" };

const tidy = (text = ''): string => printable(text).replace(/\s+/g, ' ').trim().slice(0, 1000);

/** The JSON-LD node of a page's own video. */
export function videoNode(scripts: string[]): Record<string, unknown> | undefined {
  const nodes = scripts.map(tryJson);
  // Breadth first, so that the page's own video comes before any in a list of related ones.
  for (let index = 0; index < Math.min(nodes.length, 2000); index++) {
    const node = nodes[index];
    if (Array.isArray(node)) nodes.push(...node.slice(0, 200));
    if (!isRecord(node)) continue;
    const isVideo = /VideoObject|Movie|Episode|Clip/.test(String(node['@type']));
    if (isVideo && typeof (node.name ?? node.headline) === 'string') return node;
    if (node['@type'] !== 'ItemList') nodes.push(...Object.values(node).slice(0, 200));
  }
  return undefined;
}

function jsonLdTitle(scripts: string[]): string | undefined {
  const node = videoNode(scripts);
  return (
    node &&
    String(node.name ?? node.headline).replace(
      /&(#?\w+);/g,
      (whole, entity: string) => (Object.hasOwn(ENTITIES, entity) && ENTITIES[entity]) || whole,
    )
  );
}

export function titleFromUrl(url: string): string {
  const { pathname, hostname } = new URL(url);
  const names = pathname
    .split('/')
    .filter(Boolean)
    .map((part) => percentDecoded(part).replace(/\.\w{2,5}$/, ''));
  return (
    tidy(names.findLast((name) => name && !/^(index|master|playlist|manifest)$/i.test(name)) ?? names.at(-1)) ||
    hostname
  );
}

/** What follows a dash is the site's name if a link home says so, or if what comes before it is the page's heading. */
function withoutHomeName(title: string, page: TitleClues['pages'][number] | undefined): string {
  const names = (page?.homeNames ?? []).map((name) => tidy(name).toLowerCase());
  for (const { 0: dash, index } of title.matchAll(/ (?:[-–—|·•»]|::) /g)) {
    const [own, rest] = [title.slice(0, index), title.slice(index + dash.length)];
    const isHeading = own === tidy(page?.heading) && !names.includes(own.toLowerCase()) && !/ [-–—|·] |\d/.test(rest);
    if (names.includes(rest.toLowerCase()) || isHeading) return own;
  }
  return title;
}

export function chooseTitle({ url, selected, caption, pages }: TitleClues): {
  title: string;
  titleSource: TitleSource;
  formerTitle?: string;
  titles?: [TitleSource, string][];
} {
  if (tidy(selected)) return { title: tidy(selected), titleSource: 'selector' };
  const siteName = tidy(pages[0]?.siteName);
  const withoutSite = (text?: string): string =>
    siteName ? tidy(text).replace(new RegExp(` [-–—|·] ${escapeRegExp(siteName)}$`), '') : tidy(text);
  const [top, inner] = pages;
  const clues: [TitleSource, string | undefined][] = [
    ['json-ld', jsonLdTitle(top?.jsonLd ?? []) ?? jsonLdTitle(inner?.jsonLd ?? [])],
    ['open-graph', top?.openGraph],
    ['heading', caption],
    ['open-graph', inner?.openGraph],
    ['document', top?.title],
    ['document', inner?.title],
  ];
  const { host } = new URL(url);
  const titles = [...clues, ['heading', top?.heading] as const].flatMap(([source, text]) =>
    [...new Set([withoutSite(text), withoutHomeName(withoutSite(text), top)])]
      .filter(Boolean)
      .map((one): [TitleSource, string] => [source, one]),
  );
  for (const [titleSource, text] of clues) {
    const title = withoutSite(text);
    const isPlaceholder =
      titleSource === 'json-ld' ? !title : PLACEHOLDER.test(title) || title === siteName || title === host;
    const short = titleSource === 'document' || titleSource === 'open-graph' ? withoutHomeName(title, top) : title;
    if (!isPlaceholder) return { title: short, titleSource, titles, ...(short !== title && { formerTitle: title }) };
  }
  return { title: titleFromUrl(url), titleSource: 'url' };
}
