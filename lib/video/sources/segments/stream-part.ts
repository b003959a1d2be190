import { bufferSource } from '../../../base/bytes/byte-source';
import { ReeltakeError } from '../../../base/errors';
import { counted } from '../../../base/text/units';
import type { Cut, Edit } from '../../../media/remux/edit';
import { leftOutWarnings, mp4TrackKinds } from '../../../media/remux/remux-file';
import type { Shift } from '../../../media/remux/timing/timeline';
import {
  joined,
  overlapOf,
  type Stretch,
  secondsIn,
  stretchesText,
  timeWith,
  timeWithout,
} from '../../../media/stretch';
import type { Shifts } from '../../../media/subtitles/cues';
import {
  adBreaksOf,
  holesOf,
  narrowedTo,
  soundOnly,
  stretchOf,
  withHolesAllowed,
  withoutAds,
  withSegments,
} from '../../plan/narrow';
import { resolveSection } from '../../plan/section';
import { shapeOf } from '../../plan/stream';
import type { Segment, StreamPlan, Track } from '../../plan/types';
import { containersFor, heldSection, liveEditError } from '../../save/edit-options';
import type { SaveJob, VideoPart } from '../../save/job';
import { rangesOf } from '../dash/indexed';
import { FileIndexes } from './file-indexes';

/** How far past the section a plan reaches, each time that the segments turn out not to hold all of it. */
const MARGINS_SECONDS = [0, 0.5, 30, Infinity];
/** In TS, a segment's sound starts and ends about this far from its picture. */
const SHORTFALL_SECONDS = { video: 0.05, audio: 0.15 };
const MAX_LISTED = 10;

/** The segments that the manifest gives for a section do not hold all of it, so more are needed. */
export class SectionMissedError extends ReeltakeError {
  constructor() {
    super('incomplete', 'The segments do not hold the section that the manifest places in them.');
  }
}

const listed = (stretches: Stretch[]): string =>
  stretchesText(stretches.slice(0, MAX_LISTED)) + (stretches.length > MAX_LISTED ? ' and more' : '');

/** Narrows each plan of a stream to the part that the options ask for, and holds the result against that. */
export class StreamPart {
  readonly indexes: FileIndexes;
  /** Whether any file is fetched by ranges. */
  hasRanges = false;
  /** The whole stream's, so that a journal fits every plan of a section. */
  readonly shape: string;
  private readonly job: SaveJob;
  private readonly hasWholeFiles: boolean;
  /** In the manifest's times, as are the ads and the section. */
  private readonly whole: Stretch;
  private readonly ads: Stretch[];
  private readonly section?: Stretch;
  private readonly margins = { start: 0, end: 0 };

  constructor(job: SaveJob, plan: StreamPlan, hasWholeFiles: boolean) {
    const { downloadSections, removeAds } = job.choice;
    this.job = job;
    this.hasWholeFiles = hasWholeFiles;
    this.shape = shapeOf(plan);
    this.indexes = new FileIndexes(job.reader);
    if (plan.reloadMs && (downloadSections || removeAds))
      throw liveEditError(removeAds ? '--remove-ads' : '--download-sections');
    const segments = plan.tracks[0]?.segments ?? [];
    const [first, last] = [segments[0], segments.at(-1)];
    const start = Math.max(first?.startSeconds ?? 0, first?.period?.startSeconds ?? 0);
    this.whole = { start, end: last ? last.startSeconds + last.durationSeconds : start };
    this.ads = removeAds ? adBreaksOf(plan) : [];
    const asked = downloadSections && resolveSection(downloadSections, this.whole.end - start);
    if (asked) this.section = { start: start + asked.start, end: start + asked.end };
    const kept = this.closed(this.section ?? this.whole);
    if (this.ads.length && Math.min(kept.end, this.closed(this.whole).end) - kept.start < 0.01)
      throw new ReeltakeError('bad-input', 'All that was asked for is marked as ads. Leave out --remove-ads.');
  }

  /** Undefined for a plain download. */
  get edit(): Edit | undefined {
    const { extractAudio: isSoundOnly, skipUnavailableFragments } = this.job.choice;
    const containers = containersFor(this.job);
    if (!(isSoundOnly || skipUnavailableFragments || containers || this.section || this.ads.length)) return undefined;
    return {
      isSoundOnly,
      containers,
      section: this.section && this.closed(this.section),
      startSeconds: this.whole.start,
    };
  }

  async fit(whole: StreamPlan): Promise<StreamPlan> {
    const { extractAudio, skipUnavailableFragments } = this.job.choice;
    let plan = extractAudio ? soundOnly(whole) : whole;
    if (this.section)
      plan = { ...plan, tracks: await Promise.all(plan.tracks.map((track) => this.byRanges(track, plan))) };
    if (this.ads.length) plan = withoutAds(plan);
    if (this.section) plan = narrowedTo(plan, this.closed(this.wanted), this.wanted);
    return plan.reloadMs
      ? plan
      : withHolesAllowed(plan, ({ role }) => role === 'subtitles' || Boolean(skipUnavailableFragments));
  }

  /** Throws SectionMissedError, and widens the next plan, if more segments would give more of the section. */
  checkReach({ reach, isInexact }: Cut): void {
    if (!this.section || !reach) return;
    const { margins, wanted, whole } = this;
    const section = this.closed(this.section);
    const before = { ...margins };
    for (const [kind, { start, end }] of reach.size
      ? reach
      : new Map([['video', { start: Infinity, end: -Infinity }] as const])) {
      // Sound that is not in the next segment either is a gap of the stream's own.
      const steps = kind === 'video' || reach.size === 1 ? MARGINS_SECONDS.length - 1 : 1;
      const slack = SHORTFALL_SECONDS[kind];
      if (start > section.start + slack && wanted.start > whole.start && before.start < steps)
        margins.start = before.start + 1;
      if (end < section.end - slack && wanted.end < whole.end && before.end < steps) margins.end = before.end + 1;
    }
    if (isInexact && wanted.start > whole.start) {
      margins.start = MARGINS_SECONDS.length - 1;
      this.job.takeover.progress.notice(
        "The manifest's times are not exact, so the stream is read from its start to find the section.",
      );
    }
    if (margins.start !== before.start || margins.end !== before.end) throw new SectionMissedError();
  }

  /** The main track's shifts as they would be in a file of the whole video. */
  wholeShifts(shifts: Shift[], cut: Cut | undefined): Shifts {
    if (!cut) return shifts;
    const all = shifts.map(({ segment, offset }) => ({
      segment: segment.moved?.from ?? segment,
      offset: offset + cut.lag - this.whole.start + (segment.moved?.seconds ?? 0),
    }));
    const opening = all
      .slice(0, 1)
      .map(({ segment, offset }) => ({ segment: { ...segment, startSeconds: this.whole.start }, offset }));
    return [...opening, ...all];
  }

  /** What a file of `seconds` holds, which the user is told where it is less than the video. */
  describe(seconds: number, cut?: Cut, missing: Segment[] = []): VideoPart {
    const { job, whole, section } = this;
    const own = ({ start, end }: Stretch): Stretch => ({ start: start - whole.start, end: end - whole.start });
    const from = cut?.start ?? this.closed(section ?? whole).start;
    const start = timeWith(this.ads, from);
    const lost = missing.filter(({ isText }) => !isText);
    const [ads, gaps] = [this.within(this.ads), this.within(holesOf(lost))];
    if (ads.length)
      job.warn(`Left out ${counted(ads.length, 'ad break')} of ${secondsIn(ads).toFixed(1)} s: ${listed(ads)}.`);
    if (gaps.length)
      job.warn(
        `The server did not give ${counted(lost.length, 'segment')}, so the file has a gap from ${listed(gaps)} of the video.`,
      );
    const end = timeWith(this.ads, from + seconds - 0.1) + 0.1;
    const isEndInAd = section && this.ads.some((ad) => ad.start < section.end && section.end <= ad.end + 0.1);
    const cutAway = [
      { start: whole.start, end: start },
      ...this.ads,
      { start: section?.end ?? Infinity, end: Infinity },
    ];
    return {
      wholeSeconds: whole.end - whole.start || undefined,
      removed: joined(cutAway.map(own)),
      marks: [...(this.ads.length ? ['no-ads' as const] : []), ...(gaps.length ? ['gaps' as const] : [])],
      ...(section && {
        section: heldSection(job, own(section), start - whole.start, (isEndInAd ? section.end : end) - whole.start),
      }),
      ...(ads.length && { removedAdSeconds: Math.round(secondsIn(ads) * 1000) / 1000 }),
      ...(gaps.length && { gaps }),
    };
  }

  warnOfLostSubtitles(missing: Segment[]): void {
    const gaps = this.within(holesOf(missing.filter(({ isText }) => isText)));
    if (gaps.length) this.job.warn(`The server did not give the subtitles for ${listed(gaps)}.`);
  }

  /** Tells of marked breaks that stay in the file. */
  warnOfAds(plan: StreamPlan): void {
    const { job, section = this.whole } = this;
    const breaks = adBreaksOf(plan).filter((one) => overlapOf(one, section) > 0);
    const unclosed = (plan.tracks[0]?.ads?.unclosed ?? []).filter((at) => at < section.end);
    const advice = plan.reloadMs ? '' : ' Pass --remove-ads to leave them out.';
    if (breaks.length && !job.choice.removeAds)
      job.warn(
        `The manifest marks ${counted(breaks.length, 'ad break')} of ${secondsIn(breaks).toFixed(1)} s, and the file has the ads.${advice}`,
      );
    if (unclosed[0] !== undefined && !plan.reloadMs)
      job.warn(
        `The manifest marks an ad break at ${(unclosed[0] - this.whole.start).toFixed(1)} s and not its end, so the file has that one.`,
      );
  }

  /** The section, with the margins that have proved to be needed. */
  private get wanted(): Stretch {
    const { start, end } = this.section ?? this.whole;
    return {
      start: start - (MARGINS_SECONDS[this.margins.start] ?? 0),
      end: end + (MARGINS_SECONDS[this.margins.end] ?? 0),
    };
  }

  /** What the section has of these, in the video's own times. */
  private within(all: Stretch[]): Stretch[] {
    const { whole, section: shown = { start: whole.start, end: Infinity } } = this;
    return all
      .filter((one) => overlapOf(one, shown) > 0)
      .map(({ start, end }) => ({
        start: Math.max(start, shown.start) - whole.start,
        end: Math.min(end, shown.end) - whole.start,
      }));
  }

  /** On the time line that is left without the ads. */
  private closed({ start, end }: Stretch): Stretch {
    return { start: timeWithout(this.ads, start), end: timeWithout(this.ads, end) };
  }

  private async byRanges(track: Track, { tracks }: StreamPlan): Promise<Track> {
    const { job, wanted, section = wanted } = this;
    if (track.role === 'subtitles' || !this.hasWholeFiles) return track;
    const isSoundOnly = Boolean(job.choice.extractAudio);
    const segments: Segment[][] = [];
    for (const segment of track.segments) {
      const own = stretchOf(segment);
      const isCut = overlapOf(own, wanted) > 0 && (own.start < section.start || own.end > section.end);
      // An ad break would need the same file twice, cut differently.
      const isPlain = !segment.init && !segment.byteRange && !this.ads.some((ad) => overlapOf(ad, own) > 0.01);
      const source = isCut && isPlain ? await this.indexes.sourceOf(segment) : undefined;
      const ranges = source && (await rangesOf(segment, source, wanted, isSoundOnly));
      segments.push(ranges ?? [segment]);
      if (!ranges || !source) continue;
      this.hasRanges = true;
      const movie = ranges[0]?.excerpt?.movie;
      const kinds = tracks.length === 1 ? await mp4TrackKinds(movie ? bufferSource(movie) : source) : [];
      for (const warning of leftOutWarnings(kinds, isSoundOnly)) job.warn(warning);
    }
    return withSegments(track, segments.flat());
  }
}
