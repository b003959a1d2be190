import { type ByteSource, bufferSource } from '../../base/bytes/byte-source';
import { TS_PACKET_BYTES } from '../../base/bytes/sniff';
import { byLibrary, openInput } from '../mediabunny';
import { oneFrameMp4 } from '../mp4/write/describe';
import { formatOf } from '../remux/library-demuxer';
import { CannotRemuxError, type TrackFormat } from '../remux/packets';

const START_CODE = Buffer.from([0, 0, 0, 1]);
const PAYLOAD_BYTES = TS_PACKET_BYTES - 6;
/** Only a slice's header is read. */
const UNIT_BYTES = 4096;
const [MAP_PID, VIDEO_PID] = [0x20, 0x21];
const ASSOCIATION = '0000b00d0001c100000001e02000000000';
const programMap = (type: string): string => `0002b0120001c10000e021f000${type}e021f00000000000`;
const PES_HEADER = '000001e000008080052100010001';

/** Each packet has an adaptation field, which marks an entry point and fills the packet up. */
function packetsOf(pid: number, payload: Buffer): Buffer[] {
  return Array.from({ length: Math.ceil(payload.length / PAYLOAD_BYTES) }, (_, index) => {
    const part = payload.subarray(index * PAYLOAD_BYTES, (index + 1) * PAYLOAD_BYTES);
    const opens = index ? 0 : 0x40;
    const packet = Buffer.alloc(TS_PACKET_BYTES, 0xff);
    packet.set([0x47, opens, pid, 0x30 | (index & 15), TS_PACKET_BYTES - 5 - part.length, opens]);
    packet.set(part, TS_PACKET_BYTES - part.length);
    return packet;
  });
}

async function videoFormatIn(source: ByteSource): Promise<TrackFormat> {
  const input = openInput(source);
  try {
    const [track] = await byLibrary(() => input.getVideoTracks());
    if (!track) throw new CannotRemuxError('its video has no parameter sets');
    return await formatOf(track);
  } finally {
    input.dispose();
  }
}

/**
 * The format of a key frame's NAL units. The library reads size, shape and colour from a transport stream of this
 * frame alone, and then builds the avcC or hvcC record by muxing it.
 */
export async function describeVideo(units: Buffer[], codec: string): Promise<TrackFormat> {
  // The library cuts frames at access unit delimiters, so there is one at each end and none between.
  const delimiter = Buffer.from(codec === 'hevc' ? '460150' : '09f0', 'hex');
  const framed = [delimiter, ...units.filter((unit) => unit[0] !== delimiter[0]), delimiter];
  const frame = Buffer.concat(framed.flatMap((unit) => [START_CODE, unit.subarray(0, UNIT_BYTES)]));
  const stream = Buffer.concat([
    ...packetsOf(0, Buffer.from(ASSOCIATION, 'hex')),
    ...packetsOf(MAP_PID, Buffer.from(programMap(codec === 'hevc' ? '24' : '1b'), 'hex')),
    ...packetsOf(VIDEO_PID, Buffer.concat([Buffer.from(PES_HEADER, 'hex'), frame])),
  ]);
  return videoFormatIn(await oneFrameMp4(await videoFormatIn(bufferSource(stream)), frame));
}
