import type { ElementHandle } from '@playwright/test';
import { within } from '../base/clock';
import { throwIfBug } from '../base/errors';
import { elementOf } from '../video/recon/viewing';
import type { Survey } from '../video/survey/types';
import { newHelperPage } from '../web/browser/helper-pages';

/** Seconds from and to. */
type Stretch = [number, number];

/** -60 dB and -40 dB. They lie apart, so that a faint track is never audible in one visit and silent in the next. */
const PEAK = { silent: 0.001, audible: 0.01 };
const OPENING_SECONDS = 5;
const LATER = { stretches: 5, seconds: 1.2 };
const STRETCH_MS = 5000;

/**
 * The loudest sample in the stretches, or the first above `enough`. Undefined if a stretch could not be heard to its end.
 * Sent to the page as text, so it can use nothing from outside.
 */
async function peakIn(
  video: HTMLVideoElement,
  { stretches, enough, stretchMs }: { stretches: Stretch[]; enough: number; stretchMs: number },
): Promise<number | undefined> {
  const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 20));
  const { currentSrc } = video;
  const stream: MediaStream = Reflect.get(video, 'captureStream').call(video);
  const [track] = stream.getAudioTracks();
  if (!track) return undefined;
  let [peak, blocks] = [0, 0];
  const write = (block: AudioData): void => {
    const samples = new Float32Array(block.numberOfFrames);
    for (let planeIndex = 0; planeIndex < block.numberOfChannels; planeIndex++) {
      block.copyTo(samples, { planeIndex, format: 'f32-planar' });
      for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
    }
    blocks++;
    block.close();
  };
  const Processor = Reflect.get(window, 'MediaStreamTrackProcessor');
  new Processor({ track, maxBufferSize: 1000 }).readable.pipeTo(new WritableStream({ write })).catch(() => {});
  Object.assign(video, { muted: true, preservesPitch: false });
  try {
    for (const [from, to] of stretches) {
      Object.assign(video, { currentTime: from, playbackRate: 4 });
      const [blocksBefore, end] = [blocks, performance.now() + stretchMs];
      while (video.seeking || video.currentTime < to) {
        if (video.paused) video.play().catch(() => {});
        await pause();
        // The player has gone on to an ad or to the next video.
        if (video.currentSrc !== currentSrc) return undefined;
        if (peak > enough) return peak;
        if (performance.now() > end) return undefined;
      }
      if (blocks === blocksBefore) return undefined;
    }
    return peak;
  } finally {
    for (const one of stream.getTracks()) one.stop();
  }
}

/** A page may not listen to a file from another origin, so that is played in an empty page on the file's own. */
async function peakOnOwnOrigin(
  element: ElementHandle<HTMLVideoElement>,
  job: Parameters<typeof peakIn>[1],
): Promise<number | undefined> {
  const [src, frame] = [await element.evaluate((video) => video.currentSrc), await element.ownerFrame()];
  if (!frame || !src.startsWith('http')) return undefined;
  const page = await newHelperPage(frame.page().context());
  try {
    const url = new URL('/reeltake-listen', src).href;
    await page.route(url, (route) =>
      route.fulfill({ contentType: 'text/html', body: '<link rel="icon" href="data:,"><video></video>' }),
    );
    await page.goto(url);
    const copy = page.locator('video');
    const load = (video: HTMLVideoElement, src: string): Promise<unknown> =>
      new Promise((resolve) => Object.assign(video, { src, onloadeddata: resolve, onerror: resolve }));
    await within(STRETCH_MS, copy.evaluate(load, src));
    return await within(job.stretches.length * STRETCH_MS, copy.evaluate(peakIn, job));
  } finally {
    await page.close();
  }
}

async function listen({ viewing, best }: Survey, later: number, enough: number): Promise<number | undefined> {
  const element = viewing && (await elementOf(viewing));
  // A feed cannot be sought, and one quiet moment of it proves nothing.
  if (!element || best.live || best.kind === 'capture') return undefined;
  const seconds = await element.evaluate((video) => video.duration);
  if (!(seconds >= 2 && Math.abs(seconds - (best.durationSeconds ?? seconds)) <= 2)) return undefined;
  // The very end is left out, since a page may move on when its video ends.
  const end = seconds - 1;
  const stretches: Stretch[] = [[0, Math.min(OPENING_SECONDS, end)]];
  const count = Math.min(later, Math.floor((end - OPENING_SECONDS) / LATER.seconds));
  for (let index = 0; index < count; index++) {
    const middle = OPENING_SECONDS + ((index + 0.5) * (end - OPENING_SECONDS)) / count;
    stretches.push([middle - LATER.seconds / 2, middle + LATER.seconds / 2]);
  }
  const job = { stretches, enough, stretchMs: STRETCH_MS };
  const hearing = element.evaluate(peakIn, job).catch((error) => {
    if (/SecurityError/.test(String(error))) return peakOnOwnOrigin(element, job);
    throw error;
  });
  return within((stretches.length + 2) * STRETCH_MS, hearing);
}

/** Whether the player gives only silence, in its opening seconds and in stretches spread over the rest. False if unsure. */
export async function isSilent(survey: Survey): Promise<boolean> {
  const peak = await listen(survey, LATER.stretches, PEAK.silent).catch(throwIfBug);
  return peak !== undefined && peak <= PEAK.silent;
}

/** Whether the opening seconds, which are all that a sample recording holds, can be heard. False if unsure. */
export async function opensWithSound(survey: Survey): Promise<boolean> {
  return ((await listen(survey, 0, PEAK.audible).catch(throwIfBug)) ?? 0) > PEAK.audible;
}
