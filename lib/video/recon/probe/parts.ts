import { isRecord, tryJson, visitLeaves } from '../../../base/text/json';
import { withoutQuery } from '../../../web/http/ranges/range-query';
import { fitsStatedLength } from '../../survey/agreement';
import type { Rendition } from '../../survey/types';
import type { ApiResponse } from '../page/network-watcher';
import { durationOf, type Source } from '../ranking/evidence';
import { isForeign, sameListing } from '../ranking/group';
import type { Ranked } from '../ranking/rank';

/** What may show that several files are one video. */
export interface PartClues {
  sources: Source[];
  apis: ApiResponse[];
  /** The lengths that the metadata and a MediaSource give for the whole. */
  totals: number[];
}

const PARTS_KEY = /^(\w*(parts|segments|chunks|pieces|fragments)|durl|segs)$/i;
const PART_NAME = /(part|seg(ment)?|chunk|piece)[-_ ]?\d+/i;
const ORDER_KEY = /^(order|index|idx|seq(uence)?|no|number|part|position)$/i;

const sum = (files: Source[]): number => files.reduce((total, file) => total + (durationOf(file) ?? 0), 0);
const sizeOf = ({ renditions }: Source): string => `${renditions?.[0]?.width}x${renditions?.[0]?.height}`;

function isPlainFile(source: Source): boolean {
  const [first] = source.renditions ?? [];
  return (
    first?.kind === 'file' && first.hasVideo && !first.problem && Boolean(durationOf(source)) && !isForeign(source)
  );
}

/** Where an API lists a file: under which keys, with what number, and beside which other numbers. */
function entryOf(
  { aliases }: Source,
  apis: ApiResponse[],
): { keys: string[]; order?: number; numbers: number[] } | undefined {
  for (const { text } of apis) {
    const json = tryJson(text);
    const numbers: number[] = [];
    let keys: string[] | undefined;
    visitLeaves(json, (leaf, path) => {
      if (typeof leaf === 'number' && /dur|len|time|sec|total/i.test(path.at(-1) ?? '')) numbers.push(leaf);
      if (typeof leaf === 'string' && leaf.length > 4 && aliases.some((url) => url.endsWith(leaf))) keys ??= path;
    });
    if (!keys) continue;
    const entry = keys.slice(0, -1).reduce((node, key) => Reflect.get(node as object, key), json);
    const order = Object.entries(isRecord(entry) ? entry : {}).find(([key]) => ORDER_KEY.test(key))?.[1];
    return { keys, numbers, order: typeof order === 'number' ? order : undefined };
  }
  return undefined;
}

/** Files that the page lists beside `played`, in their order, as one list for each picture size. Mirrors count once. */
function listsBeside(played: Source, { sources, apis }: PartClues): Source[][] {
  const isBeside = ({ listings }: Source): boolean =>
    listings.some(({ document }) => played.listings.some((own) => own.document === document));
  const files = sources.filter((source) => isPlainFile(source) && isBeside(source));
  if (files.length < 2) return [];
  const orders = new Map(files.map((file) => [file, entryOf(file, apis)?.order ?? 0]));
  const lists = new Map<string, Source[]>();
  files.sort((a, b) => (orders.get(a) ?? 0) - (orders.get(b) ?? 0) || (a.listedAt ?? 0) - (b.listedAt ?? 0));
  for (const file of files) {
    const list = lists.get(sizeOf(file)) ?? [];
    const mirror = list.findIndex((other) => isMirror(file, other));
    if (mirror < 0) list.push(file);
    else if (file === played) list[mirror] = file;
    lists.set(sizeOf(file), list);
  }
  return [...lists.values()].filter(({ length }) => length > 1);
}

function isMirror(a: Source, b: Source): boolean {
  const nameOf = ({ request }: Source): string => withoutQuery(request.url).replace(/.*\//, '');
  const isOtherHost = URL.parse(a.request.url)?.host !== URL.parse(b.request.url)?.host;
  return a.renditions?.[0]?.size === b.renditions?.[0]?.size && nameOf(a) === nameOf(b) && isOtherHost;
}

/** Files of one length are usually one video in several codecs, and others a playlist, so the page must say otherwise. */
function areOneVideo(files: Source[], played: Source, { apis, totals }: PartClues): boolean {
  const total = sum(files);
  const isTotal = (stated: number): boolean =>
    fitsStatedLength(stated, total) && !fitsStatedLength(stated, durationOf(played) ?? 0);
  if (totals.length) return totals.some(isTotal);
  // A course also states a total, but its lessons have titles, and so are listed apart.
  if (!files.every((file) => sameListing(file, played))) return false;
  const { keys = [], numbers = [] } = entryOf(played, apis) ?? {};
  const isNamedPart = ({ request }: Source): boolean => PART_NAME.test(withoutQuery(request.url).replace(/.*\//, ''));
  const isListedTotal = numbers.some((number) => [number, number / 1000].some((one) => Math.abs(one - total) < 1));
  return isListedTotal || keys.some((key) => PARTS_KEY.test(key)) || files.every(isNamedPart);
}

function joined(files: Source[]): Rendition[] {
  const [first] = files[0]?.renditions ?? [];
  if (!first) return [];
  const parts = files.map((file) => ({ request: file.request, durationSeconds: durationOf(file) ?? 0 }));
  const size = files.reduce((total, { renditions }) => total + (renditions?.[0]?.size ?? Number.NaN), 0);
  return [
    {
      ...first,
      source: { type: 'parts', parts },
      container: undefined,
      durationSeconds: sum(files),
      size: size || undefined,
    },
  ];
}

/** The renditions of a video that is stored as several files, and those files. Undefined for any other. */
export function findParts(
  { sources, appearances }: Ranked,
  clues: PartClues,
): { renditions: Rendition[]; files: Source[] } | undefined {
  const urls = appearances.flatMap(({ src, fedBy = [] }) => [src, ...fedBy]);
  const played = sources.find((source) => isPlainFile(source) && source.aliases.some((url) => urls.includes(url)));
  const lists = played ? listsBeside(played, clues) : [];
  const own = lists.find((files) => played && files.includes(played));
  if (!played || !own || !areOneVideo(own, played, clues)) return undefined;
  const whole = lists.filter((files) => Math.abs(sum(files) - sum(own)) < 1);
  return { renditions: whole.flatMap(joined), files: whole.flat() };
}
