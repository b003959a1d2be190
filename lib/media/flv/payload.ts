import type { FlvTag } from './tags';

/** What an audio or video tag carries. */
export interface FlvPayload {
  kind: 'video' | 'audio';
  /** `avc`, `hevc`, `aac` or `mp3`, or else a name for people. */
  codec: string;
  /** A codec header rather than a frame. */
  isConfig: boolean;
  isKey: boolean;
  /** How long after it is decoded a frame is shown. */
  delayMs: number;
  data: Buffer;
}

/** 12 is not Adobe's, but it is how CDNs sent HEVC before Enhanced RTMP. */
const VIDEO_CODECS: Record<number, string> = { 2: 'Sorenson video', 4: 'VP6 video', 7: 'avc', 12: 'hevc' };
const AUDIO_CODECS: Record<number, string> = {
  2: 'mp3',
  6: 'Nellymoser audio',
  7: 'G.711 audio',
  8: 'G.711 audio',
  10: 'aac',
  11: 'Speex audio',
  14: 'mp3',
};
const FOUR_CCS = new Map([
  ['avc1', 'avc'],
  ['hvc1', 'hevc'],
  ['mp4a', 'aac'],
  ['.mp3', 'mp3'],
]);
const PACKET = { config: 0, frame: 1, frameWithNoDelay: 3 };
const COMMAND_FRAME = 5;
const ENHANCED_AUDIO = 9;

/** Enhanced RTMP (v2) names the codec by four characters. Its packet types from `firstWrapped` on wrap other packets. */
function enhancedPayload(kind: FlvPayload['kind'], body: Buffer, isKey: boolean): FlvPayload | undefined {
  const packet = body.readUInt8(0) & 15;
  const firstWrapped = kind === 'video' ? 6 : 5;
  const frame = { kind, isConfig: false, isKey, delayMs: 0 };
  if (packet >= firstWrapped) return { ...frame, codec: `multitrack ${kind}`, data: body };
  if (packet > PACKET.frame && (kind === 'audio' || packet !== PACKET.frameWithNoDelay)) return undefined;
  const name = body.toString('latin1', 1, 5);
  const codec = FOUR_CCS.get(name) ?? `${name.replace(/[^\w-]/g, '')} ${kind}`;
  const hasDelay = packet === PACKET.frame && (codec === 'avc' || codec === 'hevc') && body.length >= 8;
  const delayMs = hasDelay ? body.readIntBE(5, 3) : 0;
  return { ...frame, codec, isConfig: packet === PACKET.config, delayMs, data: body.subarray(hasDelay ? 8 : 5) };
}

function videoPayload(body: Buffer): FlvPayload | undefined {
  const [first = 0, packet = 0] = body;
  const frameType = (first >> 4) & 7;
  if (frameType === COMMAND_FRAME) return undefined;
  const isKey = frameType === 1;
  if (first & 0x80) return enhancedPayload('video', body, isKey);
  const codec = VIDEO_CODECS[first & 15] ?? `FLV video codec ${first & 15}`;
  const frame = { kind: 'video', codec, isKey } as const;
  if (codec !== 'avc' && codec !== 'hevc') return { ...frame, isConfig: false, delayMs: 0, data: body.subarray(1) };
  if (packet > PACKET.frame || body.length < 5) return undefined;
  return { ...frame, isConfig: packet === PACKET.config, delayMs: body.readIntBE(2, 3), data: body.subarray(5) };
}

function audioPayload(body: Buffer): FlvPayload | undefined {
  const [first = 0, packet] = body;
  if (first >> 4 === ENHANCED_AUDIO) return enhancedPayload('audio', body, true);
  const codec = AUDIO_CODECS[first >> 4] ?? `FLV audio codec ${first >> 4}`;
  const isConfig = codec === 'aac' && packet === PACKET.config;
  return { kind: 'audio', codec, isConfig, isKey: true, delayMs: 0, data: body.subarray(codec === 'aac' ? 2 : 1) };
}

/** Undefined for a tag that holds neither a frame nor a codec header. */
export function payloadOf({ type, body }: FlvTag): FlvPayload | undefined {
  if (!body.length || (type !== 'video' && type !== 'audio')) return undefined;
  const payload = type === 'video' ? videoPayload(body) : audioPayload(body);
  return payload?.data.length ? payload : undefined;
}
