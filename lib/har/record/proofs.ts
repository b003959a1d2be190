import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Entry } from 'har-format';
import { ReeltakeError } from '../../base/errors';
import { visitLeaves } from '../../base/text/json';
import type { Call } from '../../web/traffic/call';
import type { EntryNotes } from '../format/notes';
import type { Carrier } from '../secrets/content';
import { type Redactor, requestCarrier, responseCarrier } from '../secrets/redactor';

/** We write these ourselves, and a short secret may be part of one by chance. */
const OWN_FIELDS = /^(_file|screenshot|startedDateTime|recordedAt|httpVersion|statusText|_resourceType)$/;

/** Searches a draft for every secret that was found, and throws if one remains. Media is not read. */
export function refuseLeaks(entries: Entry[], notes: object, bodyFolder: string, redactor: Redactor): void {
  if (!redactor.hasSecrets) return;
  const seen = new Set<string>();
  const isNew = (text: string): boolean => !seen.has(text) && Boolean(seen.add(text));
  const scan = (bytes: Buffer, place: string, carrier?: Carrier): void => {
    const kind = redactor.leakIn(bytes, carrier);
    if (!kind) return;
    throw new ReeltakeError(
      'unsupported',
      `The recording was not kept, because a secret (${kind}) remains in ${place}, written in a way that could not be replaced. Any old recording is unchanged. Add a pattern for it as it is written there, with --secret or the option "secrets".`,
    );
  };
  const scanFields = (value: object, place: string): void => {
    const texts: string[] = [];
    visitLeaves(value, (leaf, path) => {
      if (typeof leaf === 'string' && !OWN_FIELDS.test(path.at(-1) ?? '') && isNew(leaf)) texts.push(leaf);
    });
    scan(Buffer.from(texts.join('\n')), place);
  };
  scanFields(notes, 'its notes');
  for (const entry of entries) {
    const { request, response, _reeltake } = entry as Entry & { _reeltake?: EntryNotes };
    // The URL may be what holds the secret, so it is named only once it has passed.
    scan(Buffer.from(request.url), `the URL of a ${request.method} request`);
    const call = `${request.method} ${request.url.split('?', 1)[0]}`;
    seen.add(request.url);
    scanFields(entry, `the entry for ${call}`);
    for (const { opcode, data } of (entry._webSocketMessages ?? []) as { opcode: number; data: string }[])
      if (opcode === 2) scan(Buffer.from(data, 'base64'), `a frame of ${call}`, { isText: false });
    for (const part of _reeltake?.media ? [] : [request.postData, response.content]) {
      const file = (part as { _file?: string } | undefined)?._file;
      const carrier = { url: request.url, type: entry._resourceType ?? undefined, contentType: part?.mimeType };
      if (file && isNew(file)) scan(readFileSync(join(bodyFolder, basename(file))), `a body of ${call}`, carrier);
    }
  }
}

/** Throws if a body or a frame that worked before would not work in the recording. */
export function refuseDamage(before: Call, after: Call, redactor: Redactor): void {
  const name = `${after.method} ${after.url.split('?', 1)[0]}`;
  if (before.body && after.body)
    redactor.assertUndamaged(before.body, after.body, responseCarrier(before), `the response to ${name}`);
  if (before.requestBody && after.requestBody)
    redactor.assertUndamaged(before.requestBody, after.requestBody, requestCarrier(before), `the body of ${name}`);
  for (const [index, frame] of (before.frames ?? []).entries()) {
    const payload = after.frames?.[index]?.payload ?? frame.payload;
    redactor.assertUndamaged(frame.payload, payload, frame, `frame ${index + 1} of ${name}`);
  }
}
