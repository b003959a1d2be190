import { bufferSource } from '../../base/bytes/byte-source';
import type { AudioPicker } from '../audio/inner-audio';
import { readWithLibrary } from '../remux/library-demuxer';
import type { Packet, TrackFormat } from '../remux/packets';
import { type FragmentSample, samplesOfSegment, type TrackDefaults, trackDefaultsOf } from './fragment-runs';
import { firstTrackIn } from './samples';

/** Other sample entries may state their format in the frames, where it can change from one segment to the next. */
const FIXED_FORMATS = ['avc1', 'hvc1', 'mp4a'];

/** What turns a track's samples into the packets that the library gives. */
interface Reading {
  defaults: TrackDefaults;
  format: TrackFormat;
  timescale: number;
  /** The edit list's. */
  offsetTicks: number;
}

function packetsOf(samples: FragmentSample[], { format, timescale, offsetTicks }: Reading): Packet[] {
  return samples.map(({ data, shownAt, duration, isKey }) => ({
    format,
    data,
    timestamp: (shownAt - offsetTicks) / timescale,
    duration: duration / timescale,
    isKey,
  }));
}

function isSamePacket(one: Packet, other: Packet | undefined): boolean {
  const isSameTime = one.timestamp === other?.timestamp && one.duration === other.duration;
  return isSameTime && one.isKey === other.isKey && !Buffer.compare(one.data, other.data);
}

/** Undefined unless it gives this segment's packets exactly as the library did. */
async function learnReading(init: Buffer, segment: Buffer, expected: Packet[]): Promise<Reading | undefined> {
  const [defaults, track] = [trackDefaultsOf(init), await firstTrackIn(bufferSource(init))];
  const samples = (defaults && samplesOfSegment(segment, defaults)) ?? [];
  const [[sample], [packet]] = [samples, expected];
  if (!defaults || !track || !sample || !packet || !FIXED_FORMATS.includes(track.codec)) return undefined;
  const { timescale } = track;
  const offsetTicks = sample.shownAt - Math.round(packet.timestamp * timescale);
  const reading = { defaults, format: packet.format, timescale, offsetTicks };
  const isSame =
    samples.length === expected.length &&
    packetsOf(samples, reading).every((own, index) => isSamePacket(own, expected[index]));
  return isSame ? reading : undefined;
}

/**
 * Reads a track's fMP4 segments. The library parses the init segment anew for each, which was a quarter of a download's
 * time. So it reads the first, and any that is unusual.
 */
export class FragmentDemuxer {
  private readonly pickAudio: AudioPicker;
  private init?: Buffer;
  private reading?: Reading;

  constructor(pickAudio: AudioPicker) {
    this.pickAudio = pickAudio;
  }

  async read(init: Buffer, segment: Buffer): Promise<Packet[]> {
    const isKnown = this.init?.equals(init);
    const reading = isKnown ? this.reading : undefined;
    const samples = reading && samplesOfSegment(segment, reading.defaults);
    if (samples) return packetsOf(samples, reading);
    let packets: Packet[] = [];
    for await (const batch of readWithLibrary(bufferSource(Buffer.concat([init, segment])), this.pickAudio))
      packets = packets.concat(batch);
    if (!isKnown) Object.assign(this, { init, reading: await learnReading(init, segment, packets) });
    return packets;
  }
}
