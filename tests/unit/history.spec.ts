import { expect, test } from '../../fixtures/test';
import { noteHistory } from '../../lib/har/record/history';

const SITE = 'http://a.test';
const request = { from: 'page', type: 'fetch', method: 'GET', requestHeaders: {}, headers: {}, status: 200 };

/** Each answer is its pause before the request, its wait and its body. One with no body was never answered. */
function isQueued(answers, stated = {}) {
  let now = 0;
  const calls = answers.map(([pauseMs, waitMs, body], index) => {
    const startMs = now + pauseMs;
    now = startMs + waitMs;
    const answer = body ? { body: Buffer.from(body), waitMs, answerOrder: 2 * index + 1 } : { status: undefined };
    return { ...request, url: `${SITE}/news`, startMs, order: 2 * index, ...answer };
  });
  noteHistory(calls, stated, now);
  return calls.some(({ notes }) => notes?.queued);
}

test('a poll on a timer is no long poll, though one answer was slow or the last was cut off', () => {
  expect(
    isQueued([
      [0, 8, 'a'],
      [92, 700, 'a'],
      [3, 9, 'a'],
      [88, 7, 'a'],
      [93, 8, 'b'],
    ]),
  ).toBe(false);
  expect(
    isQueued([
      [0, 8, 'a'],
      [92, 7, 'b'],
      [93, 3],
    ]),
  ).toBe(false);
});

test('a long poll is one, with a backlog, a pause between requests or empty answers, at any speed', () => {
  for (const speed of [0.02, 1, 20]) {
    const at = (answers) => answers.map(([pause, wait, body]) => [pause * speed, wait * speed, body]);
    expect(
      isQueued(
        at([
          [0, 4, 'a'],
          [2, 4, 'b'],
          [2, 900, 'c'],
          [2, 50],
        ]),
      ),
    ).toBe(true);
    expect(
      isQueued(
        at([
          [0, 900, '[]'],
          [100, 900, '[]'],
          [100, 5, 'a'],
          [100, 50],
        ]),
      ),
    ).toBe(true);
  }
});

test('longPolls states what cannot be seen', () => {
  expect(
    isQueued(
      [
        [0, 8, 'a'],
        [92, 7, 'b'],
      ],
      { longPolls: () => true },
    ),
  ).toBe(true);
});

/** Each call is "METHOD path [what it sent] > response". Gives each one's notes. */
function notesOf(lines, stated = {}) {
  const calls = lines.map((line, index) => {
    const [, method, path, sent, body] = /^(\w+) (\S+) (?:(\S+) )?> (.*)/.exec(line);
    const own = {
      method: method.replace('BEACON', 'POST'),
      type: method === 'BEACON' ? 'ping' : 'fetch',
      url: SITE + path,
    };
    const bodies = { requestBody: sent && Buffer.from(sent), body: Buffer.from(body) };
    return { ...request, ...own, ...bodies, startMs: 0, order: 2 * index, answerOrder: 2 * index + 1 };
  });
  noteHistory(calls, stated, 0);
  return calls.map(({ notes = {} }) =>
    [notes.changes ? 'changes' : notes.step && 'step', notes.after].flat().filter(Boolean).join(' '),
  );
}

const HISTORIES = {
  'a write whose path sounds like a read': [
    ['GET /a > 1', 'POST /wish-list > ok', 'GET /a > 2'],
    ['', 'changes', '1'],
  ],
  'a write whose path sounds like telemetry': [
    ['GET /a > 1', 'POST /work-logs > ok', 'GET /a > 2'],
    ['', 'changes', '1'],
  ],
  'a write that changed nothing': [
    ['GET /a > 1', 'POST /draft > ok', 'GET /a > 1'],
    ['', '', ''],
  ],
  'a beacon': [
    ['GET /a > 1', 'BEACON /seen > ok', 'GET /a > 2'],
    ['', '', ''],
  ],
  'the write whose words came back': [
    ['GET /a > []', 'POST /x draft > ok', 'POST /y lamp > ok', 'GET /a > [lamp]'],
    ['', '', 'changes', '1'],
  ],
  'two writes that cannot be told apart': [
    ['GET /a > 1', 'POST /x > ok', 'POST /y > ok', 'GET /a > 2'],
    ['', 'step', 'step', '1 2'],
  ],
  'a response that changes by itself': [
    ['GET /a > 1', 'GET /a > 2', 'POST /x > ok', 'GET /a > 3'],
    ['', '', 'step', '1'],
  ],
  'only a time changed': [
    ['GET /a > 10:00:01', 'POST /x > ok', 'GET /a > 10:00:02'],
    ['', 'step', '1'],
  ],
  'a first read that holds what was written': [
    ['POST /x lamp > ok', 'GET /a > [lamp]'],
    ['changes', '1'],
  ],
  'a GraphQL query': [
    ['GET /a > 1', 'POST /g {"query":"{a}"} > ok', 'GET /a > 2'],
    ['', '', ''],
  ],
};

test('a message waits for the page that sent it, though that page was slower to say so', () => {
  const socket = (pageId, ...frames) => ({
    ...{ ...request, type: 'websocket', url: 'ws://a.test/', status: 101, pageId, order: pageId, startMs: 0 },
    frames: frames.map(([direction, text, order]) => ({
      direction,
      payload: Buffer.from(text),
      isText: true,
      order,
      atMs: 10 * order,
    })),
  });
  const chat = (specText) => {
    const calls = [
      socket(0, ['received', 'hello', 2], ['received', '["Ahoy"]', 10]),
      socket(1, ['sent', '["Ahoy"]', 20]),
    ];
    noteHistory(calls, { specText }, 0);
    return calls[0].notes?.frameAfter?.[1];
  };
  expect([chat("fill('Ahoy')"), chat('')]).toEqual([[1], undefined]);
});

test('a write is known by its method and by what it changed', () => {
  for (const [name, [lines, notes]] of Object.entries(HISTORIES)) expect.soft(notesOf(lines), name).toEqual(notes);
  expect(notesOf(['GET /a > 1', 'POST /find > ok', 'GET /a > 2'], { reads: () => true })).toEqual(['', '', '']);
});
