import type { Call } from '../../web/traffic/call';
import { groupBy, orderOf, pathOf, responseOf } from './calls';

/** One request follows another, the last was still waiting at the end, and the server set the pace more than the page did. */
function waitsForNews(run: Call[], endMs: number): boolean {
  const waitOf = ({ startMs, waitMs, durationMs }: Call): number => waitMs ?? durationMs ?? endMs - startMs;
  const pairs = run.slice(1).map((call, index) => ({ call, earlier: run[index] ?? call }));
  const pauseOf = ({ call, earlier }: (typeof pairs)[number]): number =>
    call.startMs - earlier.startMs - waitOf(earlier);
  const isChain = pairs.every(({ call, earlier }) => (earlier.answerOrder ?? 0) < orderOf(call));
  // A long poll hears the same again only when its wait has run out.
  const isPacedByPage = pairs.some(
    (pair) =>
      pair.call.status && responseOf(pair.call) === responseOf(pair.earlier) && waitOf(pair.call) < pauseOf(pair),
  );
  const sum = (list: number[]): number => list.reduce((total, one) => total + one, 0);
  return (
    pairs.length > 0 &&
    isChain &&
    !run.at(-1)?.status &&
    !isPacedByPage &&
    sum(run.map(waitOf)) > sum(pairs.map(pauseOf))
  );
}

/** The runs of long polls, each of one page and one path. `isNamed` is the user's word for what cannot be seen. */
export function longPollRuns(calls: Call[], endMs: number, isNamed: (call: Call) => boolean): Call[][] {
  const scripted = calls.filter(({ type, frames }) => /xhr|fetch/.test(type) && !frames);
  return groupBy(scripted, (call) => `${call.pageId} ${call.method} ${pathOf(call)} ${isNamed(call)}`).filter(
    (run) => run.some(isNamed) || (run[0]?.from === 'page' && waitsForNews(run, endMs)),
  );
}
