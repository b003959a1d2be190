import type { Page } from '@playwright/test';

const PROBES = {
  'H.264': 'video/mp4; codecs="avc1.42E01E"',
  AAC: 'audio/mp4; codecs="mp4a.40.2"',
  HEVC: 'video/mp4; codecs="hvc1.1.6.L93.B0"',
  VP9: 'video/webm; codecs="vp9"',
  AV1: 'video/mp4; codecs="av01.0.04M.08"',
  Opus: 'audio/webm; codecs="opus"',
};

export type CodecSupport = Record<keyof typeof PROBES, boolean>;

export async function supportedCodecs(page: Page): Promise<CodecSupport> {
  const pairs = await page.evaluate(
    (probes) => probes.map(([name, type]) => [name, document.createElement('video').canPlayType(type) !== '']),
    Object.entries(PROBES),
  );
  return Object.fromEntries(pairs);
}
