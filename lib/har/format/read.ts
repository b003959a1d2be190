import type { Entry, Header, PostData } from 'har-format';
import { isRecord, tryJson } from '../../base/text/json';
import { badFile, type FileRole } from '../../base/text/user-file';
import { joinHeaders } from '../../web/http/headers';
import { bufferContent, type Content } from '../../web/http/ranges/serve-file';
import type { HeaderMap } from '../../web/http/types';
import type { Frame } from '../../web/traffic/call';
import type { MatchedRequest } from '../match/matching';
import { type BodySource, openBodySource } from './body-source';
import { type EntryNotes, RECORDING_VERSION, type RecordingNotes } from './notes';
import type { HarLog } from './parse';
import { parseHar } from './parse';

export interface Recorded extends MatchedRequest, EntryNotes {
  type?: string;
  /** 0 where there was no response. */
  status: number;
  headers: HeaderMap;
  content: Content;
  frames?: Frame[];
}

export interface Recording {
  path: string;
  entries: Recorded[];
  /** Absent in a HAR from another tool. */
  notes?: RecordingNotes;
  /** The URL that the recorded visit began at. */
  url?: string;
  screenshot(): Buffer | undefined;
  /** Rejects if a body was altered. Large ones are hashed while replay goes on. */
  verified: Promise<void>;
}

type Linked = { _file?: unknown };
type RawEntry = Entry & { _reeltake?: EntryNotes };

const headersOf = (list: Header[] | undefined): HeaderMap =>
  joinHeaders(
    (list ?? []).filter(({ name }) => !name.startsWith(':')).map(({ name, value }) => [name.trim(), String(value)]),
  );

function requestBodyOf(postData: (PostData & Linked) | undefined, source: BodySource): Buffer | undefined {
  if (typeof postData?._file === 'string') return source.bytes(postData._file);
  if (postData?.text) return Buffer.from(postData.text);
  const pairs = postData?.params?.map(({ name, value, fileName }) => [name, fileName ?? value ?? '']);
  return pairs?.length ? Buffer.from(new URLSearchParams(pairs).toString()) : undefined;
}

/** Where Playwright attaches bodies, a socket's messages are the lines of its entry's file. */
function attachedMessages({ response, _resourceType }: RawEntry, source: BodySource): unknown[] | undefined {
  const { _file } = (response.content ?? {}) as Linked;
  if (_resourceType !== 'websocket') return undefined;
  const lines = typeof _file === 'string' ? source.bytes(_file).toString().split('\n') : [];
  const messages = lines.map(tryJson).filter((one) => isRecord(one) && typeof one.data === 'string');
  return messages.length ? messages : undefined;
}

function framesOf(entry: RawEntry, source: BodySource): Frame[] | undefined {
  return (
    (entry._webSocketMessages ?? attachedMessages(entry, source)) as
      | { type: string; opcode: number; data: string }[]
      | undefined
  )?.map(({ type, opcode, data }) => ({
    direction: type === 'send' ? 'sent' : 'received',
    isText: opcode !== 2,
    payload: Buffer.from(data, opcode === 2 ? 'base64' : 'utf8'),
  }));
}

function readEntry(entry: RawEntry, source: BodySource, isOurs: boolean): Recorded {
  const { request, response } = entry;
  const {
    _file,
    text,
    encoding,
    size = 0,
    mimeType,
  } = (response.content ?? {}) as Entry['response']['content'] & Linked;
  const headers = headersOf(response.headers);
  const requestHeaders = headersOf(request.headers);
  if (request.postData && !request.postData.text && request.postData.params)
    requestHeaders['content-type'] = 'application/x-www-form-urlencoded';
  // HAR demands a type, so ours names one where the request had none.
  else if (request.postData?.mimeType && !isOurs) requestHeaders['content-type'] ??= request.postData.mimeType;
  if (mimeType && mimeType !== 'x-unknown') headers['content-type'] ??= mimeType;
  if (response.redirectURL) headers.location ??= response.redirectURL;
  const isText = typeof _file !== 'string' && encoding !== 'base64';
  // Embedded text has been decoded, whatever charset it came in.
  if (isText && headers['content-type'])
    headers['content-type'] = headers['content-type'].replace(/charset=[\w"-]+/i, 'charset=utf-8');
  const content =
    typeof _file === 'string'
      ? source.content(_file)
      : bufferContent(Buffer.from(text ?? '', isText ? 'utf8' : 'base64'));
  // Browsers export a 304 with the cached body, and a replaying client has no cache.
  const isCached = response.status === 304 && !isOurs;
  const status = isCached ? 200 : Math.max(0, response.status);
  const isPromised = size > 0 || isCached || response.status === 206 || Number(headers['content-length']) > 0;
  const isAbsent = !content.size && isPromised && status >= 200 && status < 300 && request.method !== 'HEAD';
  return {
    method: request.method.trim().toUpperCase(),
    url: request.url.trim(),
    requestHeaders,
    requestBody: requestBodyOf(request.postData, source),
    type: entry._resourceType ?? undefined,
    status,
    headers,
    content,
    frames: framesOf(entry, source),
    absent: isAbsent || undefined,
    ...entry._reeltake,
  };
}

function problemWith(entry: unknown): string | undefined {
  if (!isRecord(entry) || !isRecord(entry.request) || !isRecord(entry.response)) return 'has no request or no response';
  if (
    typeof entry.request.method !== 'string' ||
    !/^[!-~]+$/.test(entry.request.method.trim()) ||
    typeof entry.request.url !== 'string' ||
    !URL.canParse(entry.request.url)
  )
    return 'has no valid method and URL';
  return Number.isInteger(entry.response.status) && Number(entry.response.status) < 1000
    ? undefined
    : 'has no status, or one that is not a number';
}

/** The first field that `readEntry` cannot read. Exporters write null for what they lack. */
function mistypedField({ request, response, _webSocketMessages, _reeltake: notes }: RawEntry): string | undefined {
  const isText = (value: unknown): boolean => typeof (value ?? '') === 'string';
  const isListWith = (key: string, list: unknown): boolean =>
    Array.isArray(list)
      ? list.every((item) => isRecord(item) && typeof item[key] === 'string')
      : (list ?? null) === null;
  const isSteps = (list: unknown = []): boolean => Array.isArray(list) && list.every(Number.isInteger);
  const isVariation = (one: unknown): boolean =>
    Array.isArray(one) && isSteps(one.slice(0, 2)) && one[0] < one[1] && typeof one[2] === 'string';
  const isVaries = (varies: unknown = {}): boolean =>
    isRecord(varies) && Object.values(varies).every((list) => Array.isArray(list) && list.every(isVariation));
  const checks = {
    '_reeltake.varies': [notes?.varies, ...Object.values(notes?.frameVaries ?? {})].every(isVaries),
    '_reeltake.counts': [notes?.counts, notes?.issuedCookies, notes?.broughtCookies].every((list) =>
      isTextList(list ?? []),
    ),
    _reeltake: isText(notes?.given) && [notes?.after, ...Object.values(notes?.frameAfter ?? {})].every(isSteps),
    'request.headers': isListWith('name', request.headers),
    'request.postData.text': isText(request.postData?.text),
    'request.postData.mimeType': isText(request.postData?.mimeType),
    'request.postData.params': Boolean(request.postData?.text) || isListWith('name', request.postData?.params),
    'response.headers': isListWith('name', response.headers),
    'response.redirectURL': isText(response.redirectURL),
    'response.content.text': isText(response.content?.text),
    'response.content.mimeType': isText(response.content?.mimeType),
    _webSocketMessages: isListWith('data', _webSocketMessages),
  };
  return Object.entries(checks).find(([, isSound]) => !isSound)?.[0];
}

const roleOf = (path: string): FileRole => ({ what: 'recording', path, code: 'bad-recording' });

export const damagedNotesError = (path: string): Error =>
  badFile(roleOf(path), 'its log._reeltake is damaged: a field is missing or has the wrong type. Record again.');

export const isTextList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((one) => typeof one === 'string');

function checkNotes(notes: unknown, role: FileRole): RecordingNotes | undefined {
  if (notes === undefined) return undefined;
  if (isRecord(notes) && Number(notes.version) > RECORDING_VERSION)
    throw badFile(role, `it has format version ${Number(notes.version)}, from a newer reeltake. Upgrade.`);
  const isKnown = isRecord(notes) && [1, 2, RECORDING_VERSION].includes(notes.version as number);
  if (isKnown && [notes.jwtClaims ?? [], notes.brought ?? []].every(isTextList))
    return notes as unknown as RecordingNotes;
  throw damagedNotesError(role.path);
}

/** Reads our recordings, Playwright's in all three forms, and the exports of browsers and proxies. */
export function readRecording(path: string): Recording {
  const source = openBodySource(roleOf(path));
  return recordingOf(path, parseHar(source.harBytes, roleOf(path)), source);
}

export function recordingOf(path: string, log: HarLog, source: BodySource): Recording {
  const role = roleOf(path);
  const notes = checkNotes(log.notes, role);
  const entries = Array.from(log.entries as Iterable<RawEntry>, (entry, index) => {
    const broken = (problem: string): Error => badFile(role, `entry ${index + 1} ${problem}. Record again.`);
    const problem = problemWith(entry);
    if (problem) throw broken(problem);
    if (!/^(http|ws)s?:/i.test(entry.request.url.trim())) return [];
    const field = mistypedField(entry);
    if (field) throw broken(`has a field of the wrong type (${field})`);
    return readEntry(entry, source, (notes?.version ?? 1) > 1);
  }).flat();
  const verified = source.verify();
  verified.catch(() => {});
  const isPage = ({ method, type, headers }: Recorded): boolean =>
    method === 'GET' && (type === 'document' || /html/.test(headers['content-type'] ?? ''));
  const url = (entries.find(isPage) ?? entries[0])?.url;
  return {
    path,
    entries,
    notes,
    url,
    verified,
    screenshot: () => (notes?.screenshot ? source.bytes(notes.screenshot) : undefined),
  };
}
