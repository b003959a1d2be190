import { join } from 'node:path';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { readRecording } from '../../lib/har/format/read';
import { Replay } from '../../lib/har/replay/replay';
import { clipPath } from '../../mock-site/clips';

/** Made at commit fe37513. Never record these again. */
const recording = (name) => join(__dirname, '../../fixtures/recordings-v1', name);

test('a download that was recorded as version 1 replays to the same bytes', async ({ cli }) => {
  const { lines } = await cli('replay', recording('mock-lecture.har'), '--json');
  expect(hashOf(lines[0].file)).toBe(hashOf(clipPath('main-720.mp4')));
});

test('an app that was recorded as version 1 is answered by the rules of version 1', async ({ browser }) => {
  const tape = await Replay.start(readRecording(recording('app.har')), {});
  const page = await browser.newPage({ proxy: tape.proxy });
  await page.goto('http://127.0.0.1:24199/');
  const answers = await page.evaluate(async () => {
    const text = async (...call) => (await fetch(...call)).text();
    const save = () => text('/save', { method: 'POST', body: '{"a":1}' });
    const socket = new WebSocket(`ws://${location.host}/socket`);
    socket.onopen = () => socket.send('another question');
    const heard = new Promise((resolve) => socket.addEventListener('message', ({ data }) => resolve(data)));
    return {
      inOrder: [await text('/count'), await text('/count'), await text('/count')],
      repeated: [await save(), await save()],
      otherTime: await text('/report?from=1600000000000'),
      otherMessage: await heard,
    };
  });
  await Promise.all([page.close(), tape.close()]);
  expect(answers).toEqual({
    inOrder: ['1', '2', '2'],
    repeated: ['saved', 'saved'],
    otherTime: 'report',
    otherMessage: 'answer',
  });
  expect(tape.misses).toEqual([]);
});
