import { isUtf8 } from 'node:buffer';
import type { Entry } from 'har-format';
import { filterHeaders } from '../../web/http/headers';
import type { Call } from '../../web/traffic/call';
import type { StoredBody } from '../format/bodies';
import { harEntry, redactCall } from '../format/har-entry';
import type { EntryNotes } from '../format/notes';
import { isWrite } from '../match/writes';
import type { Redactor } from '../secrets/redactor';
import type { Suspect } from '../secrets/report';
import type { NotedCall } from './calls';
import { broughtPlaceholders, noteCredentials } from './credentials';
import type { Draft, RangedFile } from './draft';
import { withEngineIoSessions } from './engine-io';
import { noteHistory } from './history';
import { refuseDamage } from './proofs';
import { findSuspects } from './suspects';
import {
  inStableOrder,
  isCutOff,
  isIconRequest,
  lastingHeaders,
  lastingRequestHeaders,
  lastingResponseHeaders,
  withoutRepeats,
} from './tidy';
import { blankNonces, noteGiven, noteVariations } from './variations';

function mediaCall({ request, headers }: RangedFile): Call {
  const type = { 'content-type': 'application/octet-stream' };
  return {
    from: 'takeover',
    type: 'media',
    method: 'GET',
    url: request.url,
    requestHeaders: request.headers,
    status: 200,
    headers: { ...type, ...lastingHeaders(headers) },
    startMs: 0,
    order: Number.MAX_SAFE_INTEGER,
    isMedia: true,
  };
}

const isManifest = (call: Call): boolean =>
  call.from === 'takeover' || /mpegurl|dash/i.test(call.headers['content-type'] ?? '');

/** The calls and the media with their secrets replaced, in order, each with what a replay must know of it. */
function studied(
  draft: Draft,
  mediaCalls: Call[],
  redactor: Redactor,
): { calls: NotedCall[]; media: NotedCall[]; brought: string[] } {
  const { isApp, stated = {} } = draft;
  const kept = withEngineIoSessions(draft.calls).filter((call) => !isIconRequest(call) && (isApp || !isCutOff(call)));
  const raw = kept.map((call) => ({ ...call, headers: lastingResponseHeaders(call) }));
  // Every header is searched, though not all are kept.
  redactor.learn([
    ...inStableOrder(raw).map((call) => ({ ...call, isMedia: call.isFed || isManifest(call) })),
    ...mediaCalls,
  ]);
  const originals = new Map<Call, Call>();
  const clean = (call: Call): NotedCall => {
    const isLanguage = (name: string): boolean => name === 'accept-language' && call.type === 'document';
    const requestHeaders = { ...filterHeaders(call.requestHeaders, isLanguage), ...lastingRequestHeaders(call) };
    const redacted = redactCall({ ...call, requestHeaders }, redactor);
    refuseDamage(call, redacted, redactor);
    originals.set(redacted, call);
    return redacted;
  };
  const [calls, media] = [raw.map(clean), mediaCalls.map(clean)];
  const brought = broughtPlaceholders([...calls, ...media], redactor.ownPlaceholders);
  noteCredentials(calls, brought, !draft.waivesAccess);
  for (const call of calls) call.requestHeaders = lastingRequestHeaders(call);
  noteVariations([...calls, ...media], draft.observations, redactor.secrets);
  if (draft.notes.match === 'lenient') noteGiven(calls);
  // A user's filter is written for the request as it was sent.
  const asSent =
    (test?: (call: Call) => boolean) =>
    (call: Call): boolean =>
      Boolean(test?.(originals.get(call) ?? call));
  noteHistory(
    calls,
    { reads: asSent(stated.reads), longPolls: asSent(stated.longPolls), specText: draft.observations.specText },
    draft.endMs,
  );
  blankNonces([...calls, ...media]);
  return { calls, media, brought };
}

const noted = (entry: Entry, notes: EntryNotes): Entry =>
  Object.values(notes).some(Boolean) ? ({ ...entry, _reeltake: notes } as Entry) : entry;
const TIMELESS = { startMs: 0, waitMs: 0, durationMs: 0 };

export function entriesOf(
  draft: Draft,
  redactor: Redactor,
  link: (body: StoredBody) => object,
): { entries: Entry[]; suspects: Suspect[]; brought: string[] } {
  const { bodies, files = [] } = draft;
  const fileAt = new Map(files.map((file) => [file.request.url, file]));
  const mediaCalls = inStableOrder(files.map(mediaCall));
  const { calls, media, brought } = studied(draft, mediaCalls, redactor);
  const entries = withoutRepeats(inStableOrder(calls)).map((call) => {
    const { body, status = 0, headers, from, method, frames } = call;
    const isBodiless = !body && status >= 200 && status < 300 && status !== 204 && method !== 'HEAD' && !frames;
    const isUnread =
      isBodiless &&
      from === 'page' &&
      /xhr|fetch|ping/.test(call.type) &&
      !call.isFinished &&
      !call.isFed &&
      !call.isBodyLost;
    const entry = harEntry(
      { ...call, ...TIMELESS },
      body?.length ? link(bodies.add(body, headers['content-type'])) : {},
    );
    // HAR has no encoding for a request's body, so one that is not text goes into a file, as Playwright's do.
    if (entry.request.postData && call.requestBody && !isUtf8(call.requestBody))
      Object.assign(
        entry.request.postData,
        { text: '' },
        { ...link(bodies.add(call.requestBody, undefined)), size: undefined },
      );
    return noted(entry, {
      ...call.notes,
      hiddenBody: call.isBodyHidden || (isCutOff(call) && isWrite(call) && !call.requestBody) || undefined,
      lane: from === 'takeover' || undefined,
      unfinished: call.isUnfinished || undefined,
      unread: isUnread || undefined,
      absent: (isBodiless && !isUnread) || undefined,
      cutOff: isCutOff(call) || undefined,
      closed: call.serverClose
        ? { ...call.serverClose, reason: redactor.text(call.serverClose.reason) }
        : call.isClosed || undefined,
    });
  });
  for (const [index, call] of media.entries()) {
    const file = fileAt.get(mediaCalls[index]?.url ?? '');
    for (const { span, body } of file?.runs ?? []) {
      const range = { 'content-range': `bytes ${span.start}-${span.end - 1}/${file?.total ?? '*'}` };
      const run = body.size === file?.total ? call : { ...call, status: 206, headers: { ...call.headers, ...range } };
      entries.push(
        noted(harEntry(run, link(body)), { ...call.notes, media: true, rangeQuery: file?.request.rangeQuery }),
      );
    }
  }
  return { entries, suspects: findSuspects(calls), brought };
}
