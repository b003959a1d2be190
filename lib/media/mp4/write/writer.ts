import { writeAllAt } from '../../../base/bytes/byte-source';
import { MIB } from '../../../base/limits';
import { recordOf } from '../../audio/aac-config';
import { lengthPrefixed, splitAnnexB } from '../../codecs/nal-units';
import { type ContainerWriter, type FileTags, MPEG_CLOCK, type Packet, trackNumberOf } from '../../remux/packets';
import { box, longWords, words } from './box';
import { describeTrack, withDecoderOf } from './describe';
import { type Mp4Track, movieBox } from './movie';
import { SampleTable } from './sample-table';

const FILE_TYPE = box('ftyp', 'isom', words([0x200]), 'isom', 'iso4', 'mp41');
/** Room for a size of 64 bits. */
const DATA_HEADER_BYTES = 16;
/** Picture and sound take turns this often. */
const CHUNK_SECONDS = 0.5;
const CHUNK_BYTES = 4 * MIB;
/** An MP4 sample of E-AC-3 is six blocks, however few one frame has (ETSI TS 102 366, annex F). */
const EAC3_SAMPLES = 1536;
const OPUS_ROLL_SECONDS = 0.08;

interface OpenTrack extends Mp4Track {
  chunk: Uint8Array[];
}

function rollFramesOf({ format: { codec }, duration }: Packet): number | undefined {
  if (codec === 'opus') return Math.ceil(OPUS_ROLL_SECONDS / (duration || 0.02) - 1e-6);
  return codec === 'aac' ? 1 : codec === 'mp3' ? 2 : undefined;
}

function storedForm({ format: { codec, config }, data }: Packet): Uint8Array {
  const isAnnexB = (codec === 'avc' || codec === 'hevc') && !config.description;
  return isAnnexB ? lengthPrefixed(splitAnnexB(Buffer.from(data.buffer, data.byteOffset, data.length))) : data;
}

function dataHeader(dataBytes: number): Buffer {
  return dataBytes + 8 < 2 ** 32
    ? Buffer.concat([box('free'), words([dataBytes + 8]), Buffer.from('mdat')])
    : Buffer.concat([words([1]), Buffer.from('mdat'), longWords([dataBytes + DATA_HEADER_BYTES])]);
}

/** Writes frames as they come, and the index last: at the front it would need a second pass. */
export class Mp4Writer implements ContainerWriter {
  private readonly fd: number;
  private readonly tags: FileTags;
  /** By track number. */
  private readonly tracks: (OpenTrack | undefined)[] = [];
  private position = FILE_TYPE.length + DATA_HEADER_BYTES;
  private waiting?: { since: number; bytes: number };
  private readonly shortFrames = new Map<number, Packet>();
  private readonly pictures = new Map<string, Pick<Packet, 'format' | 'data'> & { frames: number }>();
  private picture?: Pick<Packet, 'format'> & { tally: { frames: number } };

  constructor(fd: number, tags: FileTags) {
    this.fd = fd;
    this.tags = tags;
  }

  async write(packets: Packet[]): Promise<void> {
    for (const arrived of packets) {
      const packet = arrived.format.codec === 'eac3' ? this.inSixBlocks(arrived) : arrived;
      if (packet) this.add(this.tracks[trackNumberOf(packet.format)] ?? (await this.open(packet)), packet);
    }
  }

  async finish(): Promise<void> {
    for (const [number, frame] of this.shortFrames) {
      const track = this.tracks[number];
      if (track) this.add(track, frame);
    }
    this.writeChunks();
    await this.describeProgramme();
    for (const track of this.openTracks()) track.shown = track.table.settleHidden();
    writeAllAt(this.fd, this.position, movieBox(this.openTracks(), this.tags));
    writeAllAt(this.fd, 0, [FILE_TYPE, dataHeader(this.position - FILE_TYPE.length - DATA_HEADER_BYTES)]);
  }

  /** A pre-roll may have another size and shape, and the file goes by those of its longest part. */
  private async describeProgramme(): Promise<void> {
    const [first] = this.pictures.values();
    const [longest] = [...this.pictures.values()].sort((a, b) => b.frames - a.frames);
    const [video] = this.tracks;
    if (!video || !longest || longest === first) return;
    Object.assign(video, withDecoderOf(await describeTrack(longest.format, longest.data), video));
  }

  private countPicture({ format, data }: Packet): void {
    if (format.kind !== 'video') return;
    if (format !== this.picture?.format) {
      const [video] = this.tracks;
      if (video && this.picture) video.setsChange ||= !recordOf(format).equals(recordOf(this.picture.format));
      const size = `${format.config.codedWidth}x${format.config.codedHeight}`;
      const tally = this.pictures.get(size) ?? { format, data: data.slice(), frames: 0 };
      this.pictures.set(size, tally);
      this.picture = { format, tally };
    }
    this.picture.tally.frames++;
  }

  private openTracks(): OpenTrack[] {
    return this.tracks.filter((track) => track !== undefined);
  }

  private async open(first: Packet): Promise<OpenTrack> {
    const { format, data } = first;
    const { language, extraLanguages = [] } = this.tags;
    const track: OpenTrack = {
      ...(await describeTrack(format, data)),
      kind: format.kind,
      language: [undefined, language, ...extraLanguages][trackNumberOf(format)],
      clock: format.kind === 'video' ? MPEG_CLOCK : format.config.sampleRate,
      table: new SampleTable(format.kind === 'video'),
      rollFrames: rollFramesOf(first),
      chunk: [],
    };
    this.tracks[trackNumberOf(format)] = track;
    return track;
  }

  private inSixBlocks(packet: Packet): Packet | undefined {
    const number = trackNumberOf(packet.format);
    const shortFrame = this.shortFrames.get(number);
    const joined = shortFrame
      ? {
          ...shortFrame,
          data: Buffer.concat([shortFrame.data, packet.data]),
          duration: shortFrame.duration + packet.duration,
        }
      : packet;
    const samples = joined.duration * (joined.format.config as AudioDecoderConfig).sampleRate;
    const isShort = samples > 0 && samples < EAC3_SAMPLES * 0.9;
    if (isShort) this.shortFrames.set(number, joined);
    else this.shortFrames.delete(number);
    return isShort ? undefined : joined;
  }

  private add({ table, clock, chunk }: OpenTrack, packet: Packet): void {
    const { timestamp, duration, isKey, isHidden } = packet;
    const data = storedForm(packet);
    this.countPicture(packet);
    const shownAt = isHidden ? timestamp * clock : Math.round(timestamp * clock);
    table.addFrame(data.length, shownAt, Math.round(duration * clock), isKey, isHidden);
    chunk.push(data);
    this.waiting ??= { since: timestamp, bytes: 0 };
    this.waiting.bytes += data.length;
    if (timestamp - this.waiting.since >= CHUNK_SECONDS || this.waiting.bytes >= CHUNK_BYTES) this.writeChunks();
  }

  private writeChunks(): void {
    for (const { table, chunk } of this.openTracks()) {
      if (!chunk.length) continue;
      table.addChunk(this.position);
      this.position += writeAllAt(this.fd, this.position, chunk.splice(0));
    }
    this.waiting = undefined;
  }
}
