import { closeSync, openSync, rmSync } from 'node:fs';
import { recordOf } from '../audio/aac-config';
import { type AudioFormat, type OddSound, soundKey } from '../audio/odd-sound';
import { SilenceFiller } from '../audio/silence';
import { lengthPrefixed, parameterSets } from '../codecs/nal-units';
import { threeLetterCode } from '../language-codes';
import { MatroskaWriter } from '../matroska/writer';
import { BadMediaError } from '../mediabunny';
import { Mp4Writer } from '../mp4/write/writer';
import type { Extension } from './containers';
import {
  CannotRemuxError,
  type ContainerWriter,
  type FileTags,
  type Packet,
  type TrackFormat,
  trackNumberOf,
} from './packets';
import { SyncCheck } from './timing/sync';

/** An audio frame that overlaps the previous ones by more than this lies past its period's end, and is dropped. */
const LARGEST_SQUEEZE_SECONDS = 0.1;

function refuse(error: unknown): never {
  throw error instanceof BadMediaError ? new CannotRemuxError(error.reason) : error;
}

interface OutputTrack {
  first?: TrackFormat;
  current?: TrackFormat;
  /** Once the picture's settings have changed, each key frame brings its own, so that seeking works. */
  inBandSets?: Buffer;
  latest: number;
  latestBeforeKey: number;
  silence: SilenceFiller;
}

/** The sound changes its format. The stream must be remuxed again, now that the programme's own is known. */
export class SoundChangesError extends CannotRemuxError {
  readonly programme: AudioFormat;

  constructor(keys: string[], programme: AudioFormat) {
    super(`its sound changes from ${keys.join(' to ')}`);
    this.programme = programme;
  }
}

/** Writes packets, already placed and interleaved, to one seekable file. */
export class Muxer {
  /** One for each sound. */
  readonly checks: SyncCheck[];
  private readonly fd: number;
  private readonly writer: ContainerWriter;
  /** By track number. */
  private readonly tracks: (OutputTrack | undefined)[];
  private readonly oddSound?: OddSound;
  /** How long each format of sound has lasted. With more than one, nothing more is written. */
  private readonly sounds = new Map<string, { format: AudioFormat; seconds: number }>();
  private sound?: { format: TrackFormat; tally: { seconds: number } };

  constructor(path: string, extension: Extension, formats: TrackFormat[], tags: FileTags, oddSound?: OddSound) {
    this.oddSound = oddSound;
    rmSync(path, { force: true });
    this.fd = openSync(path, 'wx+');
    const [language, ...extraLanguages] = [tags.language, ...(tags.extraLanguages ?? [])].map((tag) =>
      tag ? threeLetterCode(tag) : undefined,
    );
    const checked = { ...tags, language, extraLanguages };
    try {
      this.writer =
        extension === 'webm' || extension === 'mkv'
          ? new MatroskaWriter(this.fd, extension, formats, checked)
          : new Mp4Writer(this.fd, checked);
    } catch (error) {
      closeSync(this.fd);
      refuse(error);
    }
    const unused = (): OutputTrack => ({ latest: -Infinity, latestBeforeKey: -Infinity, silence: new SilenceFiller() });
    this.checks = [language, ...extraLanguages].map(() => new SyncCheck());
    this.tracks = [formats.some(({ kind }) => kind === 'video') ? unused() : undefined, ...this.checks.map(unused)];
  }

  async write(packets: Packet[]): Promise<void> {
    for (const [index, check] of this.checks.entries()) check.notePlaced(this.withSound(index, packets));
    if (!this.oddSound) return this.store(packets);
    const extras = packets.filter(({ format }) => trackNumberOf(format) > 1);
    await this.store([...(await this.oddSound.pass(this.withSound(0, packets))), ...extras]);
  }

  async finish(): Promise<void> {
    if (this.oddSound) await this.store(await this.oddSound.flush());
    const [longest, other] = [...this.sounds.values()].sort((a, b) => b.seconds - a.seconds);
    if (longest && other) throw new SoundChangesError([...this.sounds.keys()], longest.format);
    await this.writer.finish().catch(refuse);
  }

  async close(): Promise<void> {
    await this.writer.close?.();
    closeSync(this.fd);
  }

  private async store(packets: Packet[]): Promise<void> {
    for (const packet of packets) this.countSound(packet);
    if (this.sounds.size > 1) return;
    const fitted: Packet[] = [];
    for (const packet of packets) {
      const track = this.tracks[trackNumberOf(packet.format)];
      if (!track) throw new CannotRemuxError('a picture begins partway through');
      if (!this.fit(track, packet)) continue;
      if (packet.format.kind === 'audio') for (const silent of track.silence.before(packet)) fitted.push(silent);
      fitted.push(packet);
    }
    for (const [index, check] of this.checks.entries()) check.noteWritten(this.withSound(index, fitted));
    await this.writer.write(fitted).catch(refuse);
  }

  /** The picture's packets, and those of one sound. */
  private withSound(index: number, packets: Packet[]): Packet[] {
    return this.checks.length > 1
      ? packets.filter(({ format }) => format.kind === 'video' || trackNumberOf(format) === index + 1)
      : packets;
  }

  private countSound({ format, duration }: Packet): void {
    if (format.kind !== 'audio' || format.extra) return;
    if (format !== this.sound?.format) {
      const key = soundKey(format);
      const tally = this.sounds.get(key) ?? { format, seconds: 0 };
      this.sounds.set(key, tally);
      this.sound = { format, tally };
    }
    this.sound.tally.seconds += duration;
  }

  /** Changes a packet so that a container can hold it. False if it is to be left out. */
  private fit(track: OutputTrack, packet: Packet): boolean {
    const { format } = packet;
    if (!track.first && !packet.isKey) return false;
    if (format !== track.current) this.changeFormat(track, format);
    if (packet.isKey && track.inBandSets) packet.data = Buffer.concat([track.inBandSets, packet.data]);
    if (format.kind === 'audio') {
      if (packet.timestamp < track.latest - LARGEST_SQUEEZE_SECONDS) return false;
      packet.timestamp = Math.max(packet.timestamp, track.latest + 0.001);
    } else if (packet.timestamp <= track.latest && !packet.isHidden) {
      // The container cannot hold a frame that is shown before the previous group of pictures has ended.
      packet.isKey = false;
      packet.timestamp = Math.max(packet.timestamp, track.latestBeforeKey + 0.001);
    }
    if (packet.isKey) track.latestBeforeKey = track.latest;
    track.latest = Math.max(track.latest, packet.timestamp);
    return true;
  }

  private changeFormat(track: OutputTrack, format: TrackFormat): void {
    track.first ??= format;
    track.current = format;
    const { first } = track;
    if (format.codec !== first.codec)
      throw new CannotRemuxError(`its ${format.kind} changes from ${first.codec} to ${format.codec}`);
    if (format.kind === 'audio' && first.kind === 'audio' && format.extra && soundKey(format) !== soundKey(first))
      throw new CannotRemuxError('one of its further sounds changes its format');
    if (/avc|hevc/.test(format.codec) && (track.inBandSets || !recordOf(format).equals(recordOf(first)))) {
      if (!recordOf(format).length || !recordOf(first).length)
        throw new CannotRemuxError('its frames change their framing');
      track.inBandSets = lengthPrefixed(parameterSets(recordOf(format), format.codec));
    }
  }
}
