import { expect, test } from '../../fixtures/test';
import { withHistory } from '../../lib/har/record/history';

/** Each answer is its pause before the request, its wait and its body. */
function isQueued(...answers) {
  let now = 0;
  const calls = answers.map(([pauseMs, waitMs, body]) => {
    const startMs = now + pauseMs;
    now = startMs + waitMs;
    const request = { from: 'page', type: 'fetch', method: 'GET', url: 'http://a.test/news', requestHeaders: {} };
    return { ...request, status: 200, headers: {}, body: Buffer.from(body), startMs, waitMs };
  });
  return withHistory(calls).some(({ notes }) => notes?.queued);
}

test('a poll on a timer is no long poll, though one answer was slow', () => {
  expect(isQueued([0, 8, 'a'], [92, 700, 'a'], [3, 9, 'a'], [88, 7, 'a'], [93, 8, 'b'])).toBe(false);
});

test('a long poll is one, with a backlog, a pause between requests or empty answers', () => {
  expect(isQueued([0, 4, 'a'], [2, 4, 'b'], [2, 900, 'c'])).toBe(true);
  expect(isQueued([0, 900, '[]'], [100, 900, '[]'], [100, 5, 'a'])).toBe(true);
});
