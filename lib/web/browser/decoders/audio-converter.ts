import { dirname, join } from 'node:path';
import type { BrowserContext } from '@playwright/test';
import { firstLine, ignore, ReeltakeError, throwIfBug } from '../../../base/errors';
import { openSecurePage } from '../helper-pages';

interface Layout {
  sampleRate: number;
  numberOfChannels: number;
}

interface Job {
  config: Omit<AudioDecoderConfig, 'description'>;
  /** These two are base64. */
  description?: string;
  frames: string[];
  layout: Layout;
}

const BITS_PER_CHANNEL = 80_000;

async function decodeAll({ config, description, frames, layout }: Job): Promise<AudioBuffer> {
  const bytesOf = (text: string): Uint8Array => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const blocks: AudioData[] = [];
  const decoder = new AudioDecoder({ output: (block) => blocks.push(block), error() {} });
  decoder.configure({ ...config, description: description ? bytesOf(description) : undefined });
  for (const frame of frames)
    decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: 0, data: bytesOf(frame) }));
  await decoder.flush();
  // HE-AAC may hide its true rate and channels until it is decoded.
  const { sampleRate, numberOfChannels } = blocks.at(-1) ?? config;
  const length = blocks.reduce((sum, { numberOfFrames }) => sum + numberOfFrames, 0);
  const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels });
  let at = 0;
  for (const block of blocks) {
    for (let planeIndex = 0; planeIndex < Math.min(numberOfChannels, block.numberOfChannels); planeIndex++)
      block.copyTo(buffer.getChannelData(planeIndex).subarray(at), { planeIndex, format: 'f32-planar' });
    at += block.numberOfFrames;
    block.close();
  }
  // Web Audio resamples, and mixes channels up or down as speakers would.
  const mixer = new OfflineAudioContext({ ...layout, length: Math.ceil(buffer.duration * layout.sampleRate) });
  const player = new AudioBufferSourceNode(mixer, { buffer });
  player.connect(mixer.destination);
  player.start();
  return mixer.startRendering();
}

/** As AAC-LC frames in base64. WebCodecs has no AAC encoder on Linux, so it is Mediabunny's, on every system alike. */
async function encodeAll(buffer: AudioBuffer, bitsPerChannel: number): Promise<string[]> {
  const { AudioBufferSource, Mp4OutputFormat, NullTarget, Output }: typeof import('mediabunny') = Reflect.get(
    window,
    'Mediabunny',
  );
  Reflect.get(window, 'MediabunnyAacEncoder').registerAacEncoder();
  const frames: string[] = [];
  const source = new AudioBufferSource({
    codec: 'aac',
    bitrate: Math.min(bitsPerChannel, 3 * buffer.sampleRate) * buffer.numberOfChannels,
    onEncodedPacket: ({ data }) => frames.push(btoa(String.fromCharCode(...data))),
  });
  const output = new Output({ format: new Mp4OutputFormat({ fastStart: false }), target: new NullTarget() });
  output.addAudioTrack(source);
  await output.start();
  await source.add(buffer);
  await output.finalize();
  return frames;
}

/** Decodes frames of sound in a helper page, and encodes them as AAC-LC in a layout. The first frame is priming. */
export async function convertAudio(
  context: BrowserContext,
  { description, ...config }: AudioDecoderConfig,
  frames: Uint8Array[],
  layout: Layout,
): Promise<Uint8Array[]> {
  const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');
  const bundles = [
    join(dirname(require.resolve('mediabunny')), 'mediabunny.min.cjs'),
    join(dirname(require.resolve('@mediabunny/aac-encoder')), 'mediabunny-aac-encoder.min.js'),
  ];
  const page = await openSecurePage(context);
  try {
    const job = {
      config,
      description: description && base64(description as Uint8Array),
      frames: frames.map(base64),
      layout,
    };
    const buffer = await page.evaluateHandle(decodeAll, job).catch((error) => {
      throwIfBug(error);
      const problem = `The stream's sound changes midway to ${config.codec}, which the browser cannot decode (${firstLine(error)})`;
      throw new ReeltakeError('unsupported', `${problem}. Try another rendition (-F, -f).`);
    });
    for (const path of bundles) await page.addScriptTag({ path });
    return (await buffer.evaluate(encodeAll, BITS_PER_CHANNEL)).map((frame) => Buffer.from(frame, 'base64'));
  } finally {
    await page.close().catch(ignore('closing a helper page'));
  }
}
