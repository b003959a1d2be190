import type { BrowserContext } from '@playwright/test';
import { within } from '../../../base/clock';
import { ignore } from '../../../base/errors';
import { openSecurePage } from '../helper-pages';

/** Coded frames from a key frame on, with their bytes as base64. The last one is the one wanted. */
export interface FrameRun {
  codec: string;
  description?: string;
  frames: { type: EncodedVideoChunkType; timestamp: number; data: string }[];
}

const DECODE_MS = 10_000;

async function decodeRun({ codec, description, frames }: FrameRun): Promise<number[]> {
  const [width, height] = [16, 9];
  const bytesOf = (text: string): Uint8Array => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const canvas = new OffscreenCanvas(width, height).getContext('2d');
  const decoder = new VideoDecoder({
    output(frame) {
      if (canvas) canvas.imageSmoothingQuality = 'high';
      if (frame.timestamp === frames.at(-1)?.timestamp) canvas?.drawImage(frame, 0, 0, width, height);
      frame.close();
    },
    error() {},
  });
  decoder.configure({ codec, description: description ? bytesOf(description) : undefined });
  for (const frame of frames) decoder.decode(new EncodedVideoChunk({ ...frame, data: bytesOf(frame.data) }));
  await decoder.flush();
  return [...(canvas?.getImageData(0, 0, width, height).data ?? [])].filter((_, index) => index % 4 < 3);
}

/** The colour levels of a tiny picture for each run. Undefined where the browser cannot decode it. */
export async function decodeThumbnails(
  context: BrowserContext,
  runs: (FrameRun | undefined)[],
): Promise<(number[] | undefined)[]> {
  const page = await openSecurePage(context);
  try {
    return await Promise.all(runs.map((run) => run && within(DECODE_MS, page.evaluate(decodeRun, run))));
  } finally {
    await page.close().catch(ignore('closing a helper page'));
  }
}
