import { CannotRemuxError, type Packet, type TrackFormat } from '../remux/packets';
import { aacConfigOf, recordOf } from './aac-config';

export type AudioFormat = TrackFormat & { kind: 'audio' };

export interface Layout {
  sampleRate: number;
  numberOfChannels: number;
}

/** Encodes frames anew as AAC-LC in a layout. The first that it gives is priming. */
export type ConvertAudio = (config: AudioDecoderConfig, frames: Uint8Array[], layout: Layout) => Promise<Uint8Array[]>;

const FRAME_SAMPLES = 1024;
/** The stretch is held in memory while it is converted. */
const LONGEST_STRETCH_SECONDS = 1200;
const CHANNELS = [0, 1, 2, 3, 4, 5, 6, 8];

/** The same for two formats that one decoder reads without being told of the change. */
export function soundKey(format: AudioFormat): string {
  const aac = aacConfigOf(format);
  const { sampleRate, numberOfChannels } = format.config;
  if (aac) {
    const layout = aac.channelConfiguration ? '' : ` (${recordOf(format).toString('hex')})`;
    const name = aac.hasSbr ? 'HE-AAC' : aac.objectType === 2 ? 'AAC' : `AAC type ${aac.objectType}`;
    return `${name} at ${aac.coreRate * (aac.hasSbr ? 2 : 1)} Hz in ${CHANNELS[aac.channelConfiguration] || numberOfChannels} channels${layout}`;
  }
  // Each Opus packet says whether it is mono or stereo.
  return format.codec === 'opus' && numberOfChannels <= 2
    ? 'opus'
    : `${format.codec} at ${sampleRate} Hz in ${numberOfChannels} channels`;
}

/** What an AAC-LC encoder must be given for its frames to fit a track. An HE-AAC decoder takes core frames too. */
export function coreLayoutOf(format: AudioFormat): Layout | undefined {
  const aac = aacConfigOf(format);
  const numberOfChannels = aac?.objectType === 2 ? CHANNELS[aac.channelConfiguration] : undefined;
  return aac && numberOfChannels ? { sampleRate: aac.coreRate, numberOfChannels } : undefined;
}

/**
 * One track holds one format of sound: Chromium ignores a second sample description, and plays that stretch at the
 * wrong pitch or stops. So stretches in another format than the programme's are converted to it.
 */
export class OddSound {
  convertedSeconds = 0;
  private readonly programme: AudioFormat;
  private readonly key: string;
  private readonly convert: ConvertAudio;
  private stretch: Packet[] = [];
  private last?: { format: TrackFormat; key: string };
  private stretchKey?: string;

  constructor(programme: AudioFormat, convert: ConvertAudio) {
    this.programme = programme;
    this.key = soundKey(programme);
    this.convert = convert;
  }

  /** The packets that are ready. An odd stretch comes once it has ended. */
  async pass(packets: Packet[]): Promise<Packet[]> {
    const ready: Packet[] = [];
    for (const packet of packets) {
      const { format, timestamp } = packet;
      if (format.kind === 'video') {
        ready.push(packet);
        continue;
      }
      if (format !== this.last?.format) this.last = { format, key: soundKey(format) };
      const previous = this.stretch.at(-1);
      // Segments may overlap by a few frames, and a stretch is decoded with no regard to its timestamps.
      const isRepeat = previous && timestamp + packet.duration / 2 < previous.timestamp + previous.duration;
      if (isRepeat && this.last.key === this.stretchKey) continue;
      const isAfterGap = previous && timestamp - previous.timestamp - previous.duration > 0.03;
      if (previous && (this.last.key !== this.stretchKey || isAfterGap)) ready.push(...(await this.flush()));
      this.stretchKey = this.last.key;
      (this.stretchKey === this.key ? ready : this.stretch).push(packet);
    }
    return ready;
  }

  async flush(): Promise<Packet[]> {
    const stretch = this.stretch.splice(0);
    const [first, last, layout] = [stretch[0], stretch.at(-1), coreLayoutOf(this.programme)];
    if (first?.format.kind !== 'audio' || !last || !layout) return [];
    const seconds = last.timestamp + last.duration - first.timestamp;
    if (seconds > LONGEST_STRETCH_SECONDS)
      throw new CannotRemuxError(`over 20 minutes of its sound are ${this.stretchKey}, and the rest is ${this.key}`);
    const frames = stretch.map(({ data }) => data);
    const encoded = await this.convert(first.format.config, frames, layout);
    const duration = FRAME_SAMPLES / layout.sampleRate;
    this.convertedSeconds += seconds;
    return encoded.slice(1, 1 + Math.round(seconds / duration)).map((data, index) => ({
      ...{ format: this.programme, data, duration, isKey: true },
      timestamp: first.timestamp + index * duration,
    }));
  }
}
