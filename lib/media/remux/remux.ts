import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { type ConvertAudio, coreLayoutOf, OddSound } from '../audio/odd-sound';
import { chooseExtension, type Extension } from './containers';
import { demuxPart } from './demux-part';
import { type Cut, type Edit, Editor } from './edit';
import type { ArrivedSegment, FeedSegment, FeedTrack, SegmentFeed } from './feed';
import { Follower } from './follower';
import { lossWarnings } from './losses';
import { Muxer, SoundChangesError } from './muxer';
import type { Batch, FileTags, Packet, TrackFormat } from './packets';
import { NoFramesError } from './packets';
import { ExactTimeline } from './timing/exact-timeline';
import { checkLength, liveDamageWarning } from './timing/lengths';
import { originOf, type Shift, Timeline, trimmedOrigin } from './timing/timeline';

export interface Remuxed {
  extension: Extension;
  /** The main track's, by which subtitles are placed. */
  timeline: { shifts: Shift[] };
  warnings: string[];
  /** Apart from the others, since a plan or a capture may have told of the same gaps already. */
  gapWarnings: string[];
  /** Present after an edit. */
  cut?: Cut;
}

export interface RemuxOptions {
  /** The segments' durations were read from the media, so any shortfall is frames that were lost. */
  isMeasured?: boolean;
  /** Without it, sound that changes its format midway cannot be remuxed. */
  convertAudio?: ConvertAudio;
  edit?: Edit;
}

/** A separate audio track replaces any sound inside the main one, as it does in a player. */
async function* only(
  kind: TrackFormat['kind'] | undefined,
  batches: AsyncIterable<Batch>,
): AsyncGenerator<Batch, undefined> {
  for await (const { segment, packets } of batches) {
    const kept = kind ? packets.filter(({ format }) => format.kind === kind) : packets;
    if (kept.length) yield { segment, packets: kept };
  }
}

/** Gives the main track's timeline, and each follower its own. Exact tracks were proved whole from their timestamps, so no manifest is held against them. */
function startTimelines(
  main: FeedTrack,
  lead: Batch,
  followers: Follower[],
  canTrim: boolean,
): Timeline | ExactTimeline {
  const [audio] = followers;
  if (main.isExact) {
    const starts = [lead, audio?.next ?? lead].map(({ segment }) => segment.startSeconds);
    const origin = trimmedOrigin(lead.segment.startSeconds, Math.min(...starts), canTrim);
    for (const follower of followers) follower.timeline = new ExactTimeline(origin);
    return new ExactTimeline(origin);
  }
  const timeline = new Timeline(main, originOf(lead, audio?.track.hasOwnClock ? undefined : audio?.next, canTrim));
  for (const follower of followers) follower.timeline = new Timeline(follower.track, timeline);
  return timeline;
}

/** A TS segment's last packet is filled up with stuffing, unless the segment was cut. */
async function endsInsideFrame({ format, source }: ArrivedSegment): Promise<boolean> {
  if (format !== 'ts' || source.size < TS_PACKET_BYTES) return false;
  const last = await source.read(source.size - TS_PACKET_BYTES, source.size - TS_PACKET_BYTES + 4);
  const pid = last.readUInt16BE(1) & 0x1fff;
  return pid > 0x1f && pid < 0x1000 && !(last.readUInt8(3) & 0x20);
}

async function remuxOnce(
  feed: SegmentFeed,
  path: string,
  tags: FileTags,
  signal: AbortSignal,
  options: RemuxOptions & { oddSound?: OddSound },
): Promise<Remuxed> {
  const [main, ...sounds] = feed.tracks.filter(({ role }) => role !== 'subtitles');
  const extras = sounds.filter(({ isExtra }) => isExtra);
  const cut = new Set<FeedSegment>();
  let cameAsWebm = false;
  async function* arrivals(track: FeedTrack | undefined): AsyncGenerator<ArrivedSegment> {
    for await (const arrived of track ? feed.segmentsOf(track) : []) {
      cameAsWebm ||= arrived.format === 'webm' || arrived.init?.[0] === 0x1a;
      if (await endsInsideFrame(arrived)) cut.add(arrived.segment);
      yield arrived;
    }
  }
  const leads = only(sounds.length > extras.length ? 'video' : undefined, demuxPart(arrivals(main), main));
  const followers = sounds.map(
    (track) => new Follower(track, only('audio', demuxPart(arrivals(track), track)), extras.indexOf(track) + 1),
  );
  let muxer: Muxer | undefined;
  try {
    let lead = (await leads.next()).value;
    for (const follower of followers) await follower.advance();
    if (!main || !lead) throw new NoFramesError();
    const { edit } = options;
    const formats = [
      ...new Set(
        [lead, ...followers.map(({ next }) => next)].flatMap(
          (batch) => batch?.packets.map(({ format }) => format) ?? [],
        ),
      ),
    ].filter(({ kind }) => kind === 'audio' || !edit?.isSoundOnly);
    // Only an MP4 can start between two key frames.
    const needsEdits = edit?.section && formats.some(({ kind }) => kind === 'video');
    const extension = chooseExtension(formats, cameAsWebm && !needsEdits, edit?.containers);
    const canTrim = extension === 'mp4' || (extension === 'm4a' && Boolean(edit));
    const timeline = startTimelines(main, lead, followers, canTrim);
    muxer = new Muxer(
      path,
      extension,
      formats,
      { ...tags, extraLanguages: extras.map(({ language }) => language) },
      options.oddSound,
    );
    const editor = edit && new Editor(edit, main, lead, canTrim);
    const write = async (packets: Packet[]): Promise<void> => muxer?.write(editor?.apply(packets) ?? packets);

    for (; lead; lead = (await leads.next()).value) {
      signal.throwIfAborted();
      editor?.measure(lead);
      let packets = timeline.place(lead);
      editor?.begin(timeline.shifts[0]);
      for (const follower of followers) packets = await follower.join(packets, lead.segment, main);
      await write(packets);
      // Yields to the event loop: remuxing segments that are already on disk would otherwise stall the downloads.
      await new Promise(setImmediate);
    }
    for (const follower of followers) for await (const packets of follower.rest()) await write(packets);
    if (editor) await muxer.write(editor.flush());
    const lengthWarnings = [{ track: main, timeline }, ...followers].map(({ track, timeline: own }) => {
      if (!(own instanceof Timeline)) return undefined;
      const tally = { ...own, cut, skipped: new Set([...feed.skipped, ...own.twins]) };
      return track.isLive ? liveDamageWarning(track, tally) : checkLength(track, tally, Boolean(options.isMeasured));
    });
    await muxer.finish();
    const guessedFrom = followers.flatMap(({ timeline: own }) => (own instanceof Timeline ? own.guessedFrom : []));
    const syncWarnings = muxer.checks.flatMap((check) => check.syncWarnings(guessedFrom));
    const warnings = [
      ...new Set([lengthWarnings.find(Boolean) ?? [], syncWarnings, lossWarnings(formats, extension)].flat()),
    ];
    const gapWarnings = [...new Set(muxer.checks.flatMap((check) => check.gapWarnings()))];
    return { extension, timeline, warnings, gapWarnings, cut: editor?.cut };
  } finally {
    await muxer?.close();
    await Promise.allSettled([leads.return(undefined), ...followers.map((follower) => follower.close())]);
  }
}

/** Remuxes a stream into one file while its segments arrive, and checks its length and its sync. */
export function remux(
  feed: SegmentFeed,
  path: string,
  tags: FileTags,
  signal: AbortSignal,
  options: RemuxOptions = {},
): Promise<Remuxed> {
  return remuxOnce(feed, path, tags, signal, options).catch(async (error) => {
    if (!(error instanceof SoundChangesError && options.convertAudio && coreLayoutOf(error.programme))) throw error;
    const oddSound = new OddSound(error.programme, options.convertAudio);
    const remuxed = await remuxOnce(feed, path, tags, signal, { ...options, oddSound });
    const note = `The sound changes its format midway, so ${oddSound.convertedSeconds.toFixed(1)} s of it were converted to that of the rest.`;
    return { ...remuxed, warnings: [...remuxed.warnings, note] };
  });
}
