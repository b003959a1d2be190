import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test as base, expect } from '../../fixtures/test';
import { withVariable } from '../../lib/base/text/shell';
import { unmetExpectations } from '../../lib/check/expectations';
import { readSite } from '../../lib/check/site-file';
import { readDownloadRecording } from '../../lib/video-har/notes';

const url = 'https://a.test/';
const test = base.extend({
  saved: ({ folder }, use) =>
    use((value) => {
      writeFileSync(join(folder, 'a.json'), JSON.stringify(value));
      return join(folder, 'a.json');
    }),
});

test('a site file may have nulls, and choices in any letter case', ({ saved }) => {
  const headers = { kind: 'Kept' };
  const access = { serviceWorkers: ' Block ', headers };
  const site = readSite(saved({ url, access, expect: { title: null, kind: 'HLS' }, failOn: 'Breaking', hints: null }));
  expect([site.access, site.expect, site.failOn, site.hints]).toEqual([
    { serviceWorkers: 'block', headers },
    { kind: 'hls' },
    'breaking',
    undefined,
  ]);
  expect(() => readSite(saved({ url, version: '1' }))).toThrow('version: expected the number 1 or 2');
});

test('an expected title matches however its accents are encoded', () => {
  const survey = { title: 'Café tides'.normalize('NFC'), best: { kind: 'file' } };
  expect(unmetExpectations({ url, expect: { title: 'Café'.normalize('NFD') } }, survey)).toEqual([]);
});

test('a recording whose notes have the wrong types is refused', ({ saved }) => {
  const survey = { title: null, best: {}, candidates: [], apis: [] };
  for (const notes of [{ surveys: [survey] }, { surveys: [], reconSeconds: 'n/a' }])
    expect(() => readDownloadRecording(saved({ log: { entries: [], _reeltake: { version: 2, ...notes } } }))).toThrow(
      'damaged',
    );
});

test('a command to paste sets its variable as the shell does', () => {
  expect(withVariable('A', 'b', 'run', 'darwin')).toBe('A=b run');
  expect(withVariable('A', 'b', 'run', 'win32')).toBe("$env:A='b'; run; $env:A=$null");
});
