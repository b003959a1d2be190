import { join } from 'node:path';
import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { readRecording } from '../../lib/har/format/read';
import { Replay } from '../../lib/har/replay/replay';
import { clipPath } from '../../mock-site/clips';

/** Version 1 was made at commit fe37513, and version 2 at 1e14a0b. Never record these again. */
const recording = (version, name) => join(__dirname, `../../fixtures/recordings-v${version}`, name);

for (const version of [1, 2])
  test(`a download that was recorded as version ${version} replays to the same bytes`, async ({ cli }) => {
    const { lines } = await cli('replay', recording(version, 'mock-lecture.har'), '--json');
    expect(hashOf(lines[0].file)).toBe(hashOf(clipPath('main-720.mp4')));
  });

test('an app that was recorded as version 2 is answered by the rules of version 2', async ({ browser }) => {
  const replay = await Replay.start(readRecording(recording(2, 'app.har')), {});
  const page = await browser.newPage({ proxy: replay.proxy });
  await page.goto('http://127.0.0.1:24199/');
  const [name, question] = ['f47ac10b-58cc-4372-a567-0e02b2c3d479', '9b1deb4d-3b7d-4bad-9bdd-2b0d7b3dcb6d'];
  const answers = await page.evaluate(
    async ([name, question]) => {
      const json = async (...call) => (await fetch(...call)).json();
      const before = [await json('/names'), await json('/names')];
      await json('/names', { method: 'POST', body: JSON.stringify({ name }) });
      const socket = new WebSocket(`ws://${location.host}/socket`);
      socket.onopen = () => socket.send(question);
      const heard = await new Promise((resolve) => socket.addEventListener('message', ({ data }) => resolve(data)));
      return [...before, await json('/names'), await json(`/report?_=${Date.now()}&token=another`), heard];
    },
    [name, question],
  );
  await Promise.all([page.close(), replay.close()]);
  expect(answers).toEqual([[], [], [name], 'report', `answer to ${question}`]);
  expect(replay.review()).toEqual([expect.stringContaining('Recording again makes it strict')]);
  expect(replay.misses.filter(({ url }) => !url.endsWith('favicon.ico'))).toEqual([]);
});

test('an app that was recorded as version 1 is answered by the rules of version 1', async ({ browser }) => {
  const tape = await Replay.start(readRecording(recording(1, 'app.har')), {});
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
