import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { type ConvertAudio, coreLayoutOf, OddSound } from '../audio/odd-sound';
import { chooseExtension, type Extension } from './containers';
import { demuxPart } from './demux-part';
import { type Cut, type Edit, Editor } from './edit';
import type { ArrivedSegment, FeedSegment, FeedTrack, SegmentFeed } from './feed';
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

/** Merges two lists by time, keeping each one's own order. Takes from `sound` only what is due. */
function interleave(videoPackets: Packet[], audioPackets: Packet[]): Packet[] {
  const merged: Packet[] = [];
  let taken = 0;
  for (const packet of videoPackets) {
    for (let next = audioPackets[taken]; next && next.timestamp <= packet.timestamp; next = audioPackets[++taken])
      merged.push(next);
    merged.push(packet);
  }
  audioPackets.splice(0, taken);
  return merged;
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

/** Exact tracks were proved whole from their timestamps, so there is no manifest to hold them against. */
function timelinesFor(
  [main, audio]: [FeedTrack, FeedTrack?],
  lead: Batch,
  follower: Batch | undefined,
  canTrim: boolean,
): (Timeline | ExactTimeline)[] {
  if (main.isExact) {
    const starts = [lead, follower ?? lead].map(({ segment }) => segment.startSeconds);
    const origin = trimmedOrigin(lead.segment.startSeconds, Math.min(...starts), canTrim);
    return [new ExactTimeline(origin), new ExactTimeline(origin)];
  }
  const timeline = new Timeline(main, originOf(lead, audio?.hasOwnClock ? undefined : follower, canTrim));
  return audio ? [timeline, new Timeline(audio, timeline)] : [timeline];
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
  const [main, audio] = feed.tracks.filter(({ role }) => role !== 'subtitles');
  const cut = new Set<FeedSegment>();
  let cameAsWebm = false;
  async function* arrivals(track: FeedTrack | undefined): AsyncGenerator<ArrivedSegment> {
    for await (const arrived of track ? feed.segmentsOf(track) : []) {
      cameAsWebm ||= arrived.format === 'webm' || arrived.init?.[0] === 0x1a;
      if (await endsInsideFrame(arrived)) cut.add(arrived.segment);
      yield arrived;
    }
  }
  const leads = only(audio && 'video', demuxPart(arrivals(main), main));
  const followers = only('audio', demuxPart(arrivals(audio), audio));
  let muxer: Muxer | undefined;
  try {
    let lead = (await leads.next()).value;
    let follower = (await followers.next()).value;
    if (!main || !lead) throw new NoFramesError();
    const { edit } = options;
    const formats = [...new Set([...lead.packets, ...(follower?.packets ?? [])].map(({ format }) => format))].filter(
      ({ kind }) => kind === 'audio' || !edit?.isSoundOnly,
    );
    // Only an MP4 can start between two key frames.
    const needsEdits = edit?.section && formats.some(({ kind }) => kind === 'video');
    const extension = chooseExtension(formats, cameAsWebm && !needsEdits, edit?.containers);
    const canTrim = extension === 'mp4' || (extension === 'm4a' && Boolean(edit));
    const timelines = timelinesFor([main, audio], lead, follower, canTrim);
    const [timeline, audioTimeline] = timelines;
    if (!timeline) throw new RangeError('The main track has no timeline');
    muxer = new Muxer(path, extension, formats, tags, options.oddSound);
    const editor = edit && new Editor(edit, main, lead, canTrim);
    const write = async (packets: Packet[]): Promise<void> => muxer?.write(editor?.apply(packets) ?? packets);

    let audioPackets: Packet[] = [];
    for (; lead; lead = (await leads.next()).value) {
      signal.throwIfAborted();
      editor?.measure(lead);
      const packets = timeline.place(lead);
      editor?.begin(timeline.shifts[0]);
      const reach = packets.at(-1)?.timestamp ?? 0;
      // Audio takes its offset from the video, so it is placed only after the video of the same time.
      const coveredSeconds = lead.segment.startSeconds + (lead.segment.durationSeconds || Infinity);
      const { discontinuity } = lead.segment;
      const isDue = ({ segment }: Batch): boolean =>
        segment.startSeconds + Math.min(0.5, segment.durationSeconds / 2) <= coveredSeconds &&
        (segment.discontinuity <= discontinuity ||
          !main.segments.some((own) => own.discontinuity === segment.discontinuity));
      while (follower && isDue(follower) && (audioPackets.at(-1)?.timestamp ?? -Infinity) <= reach) {
        audioPackets = audioPackets.concat(audioTimeline?.place(follower) ?? []);
        follower = (await followers.next()).value;
      }
      await write(interleave(packets, audioPackets));
      // Yields to the event loop: remuxing segments that are already on disk would otherwise stall the downloads.
      await new Promise(setImmediate);
    }
    await write(audioPackets);
    for (; follower; follower = (await followers.next()).value) await write(audioTimeline?.place(follower) ?? []);
    if (editor) await muxer.write(editor.flush());
    const lengthWarnings = [main, audio].map((track, index) => {
      const own = timelines[index];
      if (!track || !(own instanceof Timeline)) return undefined;
      const tally = { ...own, cut, skipped: new Set([...feed.skipped, ...own.twins]) };
      return track.isLive ? liveDamageWarning(track, tally) : checkLength(track, tally, Boolean(options.isMeasured));
    });
    await muxer.finish();
    const guessedFrom = audioTimeline instanceof Timeline ? audioTimeline.guessedFrom : [];
    const warnings = [lengthWarnings.find(Boolean) ?? [], muxer.check.syncWarnings(guessedFrom)].flat();
    return { extension, timeline, warnings, gapWarnings: muxer.check.gapWarnings(), cut: editor?.cut };
  } finally {
    await muxer?.close();
    await Promise.allSettled([leads.return(undefined), followers.return(undefined)]);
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
