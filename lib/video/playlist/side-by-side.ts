import { within } from '../../base/clock';
import type { Survey } from '../survey/types';
import { videoOf } from '../survey/videos';

/** A page that has no video takes long to say so, and a link may expire meanwhile. */
const LONGEST_WAIT_MS = 1500;

/**
 * Some sites keep the current lesson in the visitor's session, so that pages which are open at once get each other's
 * videos. It shows when two items have one media address, or one request led to both and was answered in two ways.
 */
export class SideBySide {
  private readonly running = new Set<Promise<unknown>>();
  private readonly paths = new Set<string>();
  private readonly answers = new Map<string, string>();
  private surveyed = 0;
  private isEntangled = false;

  /** Gives a survey once it has been held against the others, in their order. `onWait` is for a player that should not go on meanwhile. */
  async compare(
    surveying: Promise<Survey>,
    isAlone: boolean,
    onWait: (survey: Survey) => Promise<void>,
  ): Promise<{ survey: Survey; isInDoubt: boolean }> {
    const earlier = [...this.running];
    const noting = surveying.then((survey) => this.note(survey));
    const settled = noting.catch(() => {}).finally(() => this.running.delete(settled));
    this.running.add(settled);
    const survey = await noting;
    const others = [...this.running].filter((one) => one !== settled);
    // The first has nothing to be held against yet.
    const awaited = this.surveyed < 2 && others.length ? [...earlier, Promise.race(others)] : earlier;
    if (!isAlone && awaited.length) await Promise.all([onWait(survey), within(LONGEST_WAIT_MS, Promise.all(awaited))]);
    return { survey, isInDoubt: !isAlone && this.isEntangled };
  }

  private note(survey: Survey): Survey {
    const [path] = survey.best.kind === 'capture' ? [] : videoOf(survey, survey.best).key.paths;
    this.surveyed++;
    this.isEntangled ||= path !== undefined && this.paths.has(path);
    if (path) this.paths.add(path);
    const exchanges = survey.apis.flatMap(({ exchange }) => exchange ?? []);
    this.isEntangled ||= exchanges.some(({ asked, answer }) => (this.answers.get(asked) ?? answer) !== answer);
    for (const { asked, answer } of exchanges) this.answers.set(asked, answer);
    return survey;
  }
}
