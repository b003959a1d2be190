import { buffer } from 'node:stream/consumers';
import { untilAborted } from '../../base/abort';
import { decodeAnyText, UNKNOWN_CHARACTER } from '../../base/text/ansi-text';
import { badFile, type FileRole, readTextBytes } from '../../base/text/user-file';
import { looksLikeUrl } from '../../web/session/typed-url';

export interface ListedUrl {
  url: string;
  /** Such as "urls.txt, line 3", for errors. */
  place?: string;
}

const HAS_SCHEME = /^https?:\/\//i;
const HEADER_CELL = /^(url|link|address)(e?s)?$|^sep=$/i;
const CSV_CELL = /\s*(?:"((?:[^"]|"")*)"\s*|([^,;]*))(?:[,;]|$)/g;

/** A URL may hold a comma or even a space, so those part columns only where the line cannot be one URL. */
function cellsOf(line: string, isCsv: boolean): string[] {
  if (line.includes('\t')) return line.split('\t');
  const [first = ''] = line.split(/\s/, 1);
  const isOneUrl =
    first === line
      ? !/[,;]$/.test(line) && !/^[^?]*[,;]https?:/.test(line)
      : /^\S+( \S+)* \S*([/=]\S*|\.\w{2,4})$/.test(line);
  if (!isCsv && isOneUrl && looksLikeUrl(first) && !/[\s,;]https?:|"/.test(line.replace(/^\S*\?\S*$/, '')))
    return [line];
  if (isCsv || line.includes('"') || !looksLikeUrl(first))
    if (/[,;"]/.test(line)) return [...line.matchAll(CSV_CELL)].map(([, quoted, bare]) => quoted ?? bare ?? '');
  // In a query, as in `?ids=1,2`, a number after the mark is no title.
  const columnStart = first.includes('?') ? /[,;]+(?=[^\d,;/=][^,;/=]*$|$|https?:)/ : /[,;]+(?=[^,;/=]*$|https?:)/;
  return [...first.split(columnStart), ...line.slice(first.length).split(/\s+/)];
}

/**
 * A table's row may start with an empty cell or a `#`, and its address then opens a later cell.
 * A comment has its address straight after the mark, as in `# https://…`.
 */
function isRowWithAddress(line: string, isCsv: boolean): boolean {
  const [, before] = /^(.*?[,;\t])\s*"?https?:\/\//i.exec(line) ?? [];
  if (before === undefined || /https?:\/\//i.test(before)) return false;
  return isCsv || (!/^\s*"?[#;\]](\s|$|;$)/.test(before) && !/\s#\s/.test(before));
}

function parseUrlList(bytes: Buffer, role: FileRole): ListedUrl[] {
  let urls: ListedUrl[] = [];
  let hasCommaHeader = false;
  let isCsv = /\.csv$/i.test(role.path);
  for (const [index, raw] of decodeAnyText(bytes, role).split('\n').entries()) {
    const isRow = isRowWithAddress(raw, isCsv);
    const line = (isRow ? raw.replace(/(https?:\S*)\s+#[^,;\t]*$/i, '$1') : raw.replace(/\s#.*/, '')).trim();
    if (!line || (!isRow && /^"?[#;\]]/.test(line))) continue;
    const cells = cellsOf(hasCommaHeader ? line.replaceAll('\t', ' ') : line, isCsv).map((cell) =>
      cell.trim().replace(/^"(.*)"$/, '$1'),
    );
    const full = cells.filter((cell) => HAS_SCHEME.test(cell));
    if (!full.length && cells.some((cell) => HEADER_CELL.test(cell)) && !urls.some(({ url }) => looksLikeUrl(url))) {
      // What stands above a table's header is its title.
      urls = [];
      hasCommaHeader = /[,;]/.test(line) && !line.includes('\t');
      isCsv ||= hasCommaHeader;
      continue;
    }
    if (!cells.some(Boolean)) continue;
    if (full.length > 1)
      throw badFile(role, `line ${index + 1} holds more than one address. Put each on a line of its own.`);
    const url = full[0] ?? (looksLikeUrl(cells[0] ?? '') ? cells[0] : undefined) ?? line;
    if (url.includes(UNKNOWN_CHARACTER))
      throw badFile(role, `line ${index + 1} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
    urls.push({ url, place: `${role.path}, line ${index + 1}` });
  }
  return urls;
}

/** yt-dlp's batch file: a URL a line, perhaps beside other columns. `#`, `;` and `]` start a comment, and so does ` #`. */
export function readUrlList(path: string): ListedUrl[] {
  const role = { what: 'URL list', path };
  return parseUrlList(readTextBytes(role), role);
}

/** A blocking read would keep Ctrl-C from being heard. */
export async function readPipedUrlList(signal: AbortSignal): Promise<ListedUrl[]> {
  return parseUrlList(await untilAborted(buffer(process.stdin), signal), { what: 'URL list', path: '-' });
}
