import { ReeltakeError } from '../errors';
import type { ArrivedSegment, SegmentFeed } from '../plan/feed';
import type { Track } from '../plan/types';
import { demuxTrack } from './demux';
import { ExactTimeline } from './exact-timeline';
import { chooseExtension, type Extension, Muxer } from './muxer';
import type { Batch, FileTags, Packet, TrackFormat } from './packets';
import { originOf, Timeline, trimmedOrigin } from './timeline';

export interface Remuxed {
  extension: Extension;
  /** The main track's, by which subtitles are placed. */
  timeline: Pick<Timeline, 'shifts'>;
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
type Placer = Pick<Timeline, 'place' | 'shifts'> & Partial<Pick<Timeline, 'verify'>>;

function timelinesFor(main: Track, lead: Batch, follower: Batch | undefined, extension: Extension): [Placer, Placer] {
  if (main.isExact) {
    const starts = [lead, follower ?? lead].map(({ segment }) => segment.startSeconds);
    const origin = trimmedOrigin(lead.segment.startSeconds, Math.min(...starts), extension === 'mp4');
    return [new ExactTimeline(origin), new ExactTimeline(origin)];
  }
  const timeline = new Timeline(originOf(lead, follower, extension === 'mp4'));
  return [timeline, new Timeline(timeline)];
}

/** Remuxes a stream into one file while its segments arrive, and checks each track's length against the manifest. */
export async function remux(feed: SegmentFeed, path: string, tags: FileTags, signal: AbortSignal): Promise<Remuxed> {
  const [main, audio] = feed.tracks.filter(({ role }) => role !== 'subtitles');
  let cameAsWebm = false;
  async function* arrivals(track: Track | undefined): AsyncGenerator<ArrivedSegment> {
    for await (const arrived of track ? feed.segmentsOf(track) : []) {
      cameAsWebm ||= arrived.format === 'webm' || arrived.init?.[0] === 0x1a;
      yield arrived;
    }
  }
  const leads = only(audio && 'video', demuxTrack(arrivals(main)));
  const followers = only('audio', demuxTrack(arrivals(audio)));
  let muxer: Muxer | undefined;
  try {
    let lead = (await leads.next()).value;
    let follower = (await followers.next()).value;
    if (!main || !lead)
      throw new ReeltakeError('incomplete', 'The stream ended before any frame arrived. Try again later.');
    const formats = [...new Set([...lead.packets, ...(follower?.packets ?? [])].map(({ format }) => format))];
    const extension = chooseExtension(formats, cameAsWebm);
    const [timeline, audioTimeline] = timelinesFor(main, lead, follower, extension);
    muxer = new Muxer(path, extension, formats, tags);

    let audioPackets: Packet[] = [];
    for (; lead; lead = (await leads.next()).value) {
      signal.throwIfAborted();
      const packets = timeline.place(lead);
      const reach = packets.at(-1)?.timestamp ?? 0;
      // Audio takes its offset from the video, so it is placed only after the video of the same time.
      const coveredSeconds = lead.segment.startSeconds + (lead.segment.durationSeconds || Infinity);
      const isDue = ({ segment }: Batch): boolean =>
        segment.startSeconds + Math.min(0.5, segment.durationSeconds / 2) <= coveredSeconds;
      while (follower && isDue(follower) && (audioPackets.at(-1)?.timestamp ?? -Infinity) <= reach) {
        audioPackets = audioPackets.concat(audioTimeline.place(follower));
        follower = (await followers.next()).value;
      }
      await muxer.write(interleave(packets, audioPackets));
      // Yields to the event loop: remuxing segments that are already on disk would otherwise stall the downloads.
      await new Promise(setImmediate);
    }
    await muxer.write(audioPackets);
    for (; follower; follower = (await followers.next()).value) await muxer.write(audioTimeline.place(follower));
    timeline.verify?.(main, feed.skipped);
    if (audio) audioTimeline.verify?.(audio, feed.skipped);
    await muxer.finish();
    return { extension, timeline };
  } finally {
    await muxer?.close();
    await Promise.allSettled([leads.return(undefined), followers.return(undefined)]);
  }
}
