import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from '../../fixtures/test';
import { toReeltakeError } from '../../lib/base/errors';
import { LIMITS, MIB } from '../../lib/base/limits';
import { harChunks } from '../../lib/har/format/har-entry';
import { parseHar } from '../../lib/har/format/parse';
import { readRecording } from '../../lib/har/format/read';

const ROLE = { what: 'recording', path: 'a.har', code: 'bad-recording' } as const;
const failure = (code, text) => expect.objectContaining({ code, message: expect.stringContaining(text) });
const inParts = (text) => {
  const { notes, entries } = parseHar(Buffer.from(text), ROLE, 0);
  return { notes, entries: [...entries] };
};
const awkward = fc.string({ unit: fc.constantFrom('"', '\\', ',', '[', ']', '{', '}', 'é', '\n', 'entries', 'log') });
const objects = fc.array(fc.dictionary(awkward, fc.oneof(awkward, fc.jsonValue())));

test('a HAR that is parsed entry by entry reads as it does whole', () => {
  fc.assert(
    fc.property(objects, objects, fc.constantFrom('', '\t'), (entries, others, indent) => {
      const log = { comment: 'entries', pages: others, entries, _reeltake: { entries: others } };
      const text = JSON.stringify({ other: { entries: others }, log }, null, indent);
      const whole = JSON.parse(text).log;
      expect(inParts(`\ufeff${text}`)).toEqual({ notes: whole._reeltake, entries: whole.entries });
    }),
  );
});

test('a HAR that is written entry by entry has the text that it has whole', () => {
  fc.assert(
    fc.property(objects, (entries) => {
      const text = [...harChunks(entries, { _reeltake: { surveys: [] } })].join('');
      const { log } = JSON.parse(text);
      expect(text).toBe(`${JSON.stringify({ log: { ...log, entries } }, null, 2)}\n`);
    }),
  );
});

test('damage is found in a HAR that is parsed entry by entry', () => {
  for (const [text, cause] of [
    ['{"log":{"entries":[{},{"a":}]}}', 'entry 2 is not valid JSON'],
    ['{"log":{"entries":[{},]}}', 'entry 2 is not valid JSON'],
    ['{"log":{"entries":[{},{"a":"cut', 'not valid JSON'],
    ['{"log":{"entries":[{}]', 'not valid JSON'],
  ])
    expect(() => inParts(text)).toThrow(failure('bad-recording', cause));
});

test('a HAR that no string holds is read, unless one entry is that large', () => {
  const [size, middle] = [LIMITS.textBytes + MIB, 256 * MIB];
  const bytes = Buffer.alloc(size, 'A');
  bytes.write('{"log":{"entries":[{"text":"');
  bytes.write('"}]}}', size - 5);
  expect(() => [...parseHar(bytes, ROLE).entries]).toThrow(failure('limit', 'entry 1 alone'));
  bytes.write('"},{"text":"', middle);
  const lengths = Array.from(parseHar(bytes, ROLE).entries, ({ text }) => text.length);
  expect(lengths).toEqual([middle - 28, size - middle - 17]);
});

test('a HAR of over 2 GB is a limit', ({ folder }) => {
  const path = join(folder, 'a.har');
  writeFileSync(path, '{');
  truncateSync(path, LIMITS.harBytes + 1);
  expect(() => readRecording(path)).toThrow(failure('limit', 'over 2 GB'));
  truncateSync(path, 0);
});

test('any other text that outgrows a string is a limit, not a bug', async () => {
  const error = await (async () => 'A'.repeat(LIMITS.textBytes + 1))().catch(toReeltakeError);
  expect(error).toMatchObject({ code: 'limit' });
});
