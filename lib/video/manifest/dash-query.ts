import type { Element } from '@xmldom/xmldom';
import { withParams } from '../../web/http/ranges/range-query';
import { childrenNamed, type DashRepresentation } from './dash';

const pairsOf = (query: string): string[] => query.split('&').filter(Boolean);
const queryOf = (url: string): string => (url.startsWith('http') && url.split(/\?(.*)/s)[1]) || '';
const nameOf = (pair: string): string => pair.split('=', 1)[0] ?? '';

function pairsFrom(info: Element, manifestUrl: string): string[] {
  const own = /^(true|1)$/.test(info.getAttribute('useMPDUrlQuery') ?? '') ? queryOf(manifestUrl) : '';
  const given = pairsOf(`${own}&${info.getAttribute('queryString') ?? ''}`);
  const template = info.getAttribute('queryTemplate') ?? '$querypart$';
  const filled = template.replace(/\$(querypart|query:([^$]*))?\$/g, (_, part?: string, name?: string) => {
    if (name !== undefined) return given.findLast((pair) => nameOf(pair) === name)?.slice(name.length + 1) ?? '';
    return part ? given.join('&') : '$';
  });
  return pairsOf(filled);
}

/** Gives a segment's URL the query that the manifest asks for (ISO/IEC 23009-1, Annex I). */
export function queryAdder({ levels }: DashRepresentation, manifestUrl: string): (url: string) => string {
  const infos = [...levels, levels.at(-1)?.parentNode as Element]
    .reverse()
    .flatMap((level) => ['EssentialProperty', 'SupplementalProperty'].flatMap((name) => childrenNamed(level, name)))
    .flatMap((property) => ['UrlQueryInfo', 'ExtUrlQueryInfo'].flatMap((name) => childrenNamed(property, name)))
    .filter((info) => /segment|\*/.test(info.getAttribute('includeInRequests') ?? 'segment'))
    .map((info) => ({
      pairs: pairsFrom(info, manifestUrl),
      staysHome: info.getAttribute('sameOriginOnly') === 'true',
    }));
  return (url) => {
    if (!infos.length || !url.startsWith('http')) return url;
    const isHome = URL.parse(url)?.origin === URL.parse(manifestUrl)?.origin;
    const held = pairsOf(queryOf(url));
    const wanted = new Set(infos.flatMap(({ pairs, staysHome }) => (staysHome && !isHome ? [] : pairs)));
    return withParams(
      url,
      [...wanted].filter((pair) => !held.includes(pair)),
    );
  };
}
