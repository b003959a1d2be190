import type { BrowserContext } from '@playwright/test';
import { firstLine, ReeltakeError, throwIfBug } from '../errors';
import { openSecurePage } from './helper-pages';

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

const SLICE_SAMPLES = 256 * 1024;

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

/** Interleaved, as base64. Empty past the end. */
function sliceOf(buffer: AudioBuffer, [from, count]: number[]): Promise<string> {
  const planes = Array.from({ length: buffer.numberOfChannels }, (_, channel) =>
    buffer.getChannelData(channel).subarray(from, (from ?? 0) + (count ?? 0)),
  );
  const samples = new Float32Array((planes[0]?.length ?? 0) * planes.length).map(
    (_, index) => planes[index % planes.length]?.[Math.floor(index / planes.length)] ?? 0,
  );
  return new Promise((resolve) => {
    const reader = Object.assign(new FileReader(), {
      onload: () => resolve(String(reader.result).split(',')[1] ?? ''),
    });
    reader.readAsDataURL(new Blob([samples]));
  });
}

/** Decodes frames of sound with WebCodecs, and gives their samples in a layout: interleaved, a few seconds at a time. */
export async function* decodeAudio(
  context: BrowserContext,
  { description, ...config }: AudioDecoderConfig,
  frames: Uint8Array[],
  layout: Layout,
): AsyncGenerator<Float32Array> {
  const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');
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
    for (let from = 0; ; from += SLICE_SAMPLES) {
      const bytes = Buffer.from(await buffer.evaluate(sliceOf, [from, SLICE_SAMPLES]), 'base64');
      if (!bytes.length) return;
      yield new Float32Array(Uint8Array.from(bytes).buffer);
    }
  } finally {
    await page.close().catch(() => {});
  }
}
