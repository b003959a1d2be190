import type { ElementHandle } from '@playwright/test';
import { within } from '../../base/clock';
import { throwIfBug } from '../../base/errors';

/** The mean red, green and blue of each of 12 by 8 cells. */
export type Picture = number[];

const SEEK_MS = 2500;
/** Of 255. Two encodes of one frame differ by a few levels, and two scenes by far more. */
const LEVELS = { other: 18, black: 20, lit: 45, still: 0.2, moving: 1 };

/** Sent to the page as text. `tainted` where the page may not read the frame. */
async function readPicture(
  video: HTMLVideoElement,
  { seconds, seekMs, png }: { seconds?: number; seekMs: number; png?: number[] },
): Promise<Picture | 'tainted' | undefined> {
  if (seconds !== undefined) {
    video.pause();
    video.currentTime = seconds;
    for (const end = performance.now() + seekMs; video.seeking || video.readyState < video.HAVE_CURRENT_DATA; ) {
      if (performance.now() > end || video.error) return undefined;
      await new Promise((resolve) => setTimeout(resolve, 15));
    }
    // The page may hold its player elsewhere, as during an ad.
    if (Math.abs(video.currentTime - seconds) > 0.3) return undefined;
  }
  const canvas = new OffscreenCanvas(96, 64).getContext('2d');
  if (!canvas || !video.videoWidth) return undefined;
  canvas.imageSmoothingQuality = 'high';
  canvas.drawImage(png ? await createImageBitmap(new Blob([Uint8Array.from(png)])) : video, 0, 0, 96, 64);
  const cells: number[] = Array(12 * 8 * 3).fill(0);
  try {
    for (const [index, level] of canvas.getImageData(0, 0, 96, 64).data.entries()) {
      const [x, y, colour] = [(index >> 2) % 96, Math.floor((index >> 2) / 96), index & 3];
      const cell = 3 * (12 * (y >> 3) + (x >> 3)) + colour;
      if (colour < 3) cells[cell] = (cells[cell] ?? 0) + level / 64;
    }
  } catch {
    return 'tainted';
  }
  return cells;
}

/** The frame as it stands on the screen, without the bars beside it. */
async function screenshotOf(video: ElementHandle<HTMLVideoElement>): Promise<number[] | undefined> {
  const [box, frame] = [await video.boundingBox(), await video.ownerFrame()];
  if (!box || !frame) return undefined;
  const ratio = await video.evaluate(({ videoWidth, videoHeight }) => videoWidth / videoHeight);
  const [width, height] = [Math.min(box.width, box.height * ratio), Math.min(box.height, box.width / ratio)];
  const clip = { x: box.x + (box.width - width) / 2, y: box.y + (box.height - height) / 2, width, height };
  const style = 'video::-webkit-media-controls { display: none !important }';
  return [...(await frame.page().screenshot({ clip, style, type: 'jpeg', scale: 'css', timeout: SEEK_MS }))];
}

/** The early ones are in any sample recording. */
export const momentsOf = (seconds: number): number[] =>
  [0.5, 1.5, seconds / 4, 0.6 * seconds].filter((at, index) => at < seconds - 0.4 && (index < 2 || at > 2));

/** Stops at the first moment that cannot be shown. */
export async function picturesAt(video: ElementHandle<HTMLVideoElement>, moments: number[]): Promise<Picture[]> {
  const pictures: Picture[] = [];
  const read = async (seconds: number): ReturnType<typeof readPicture> => {
    const own = await video.evaluate(readPicture, { seconds, seekMs: SEEK_MS });
    const png = own === 'tainted' && (await screenshotOf(video));
    return png ? video.evaluate(readPicture, { seekMs: SEEK_MS, png }) : own;
  };
  for (const seconds of moments) {
    const picture = await within(3 * SEEK_MS, read(seconds).catch(throwIfBug));
    if (!Array.isArray(picture)) break;
    pictures.push(picture);
  }
  return pictures;
}

const mean = (levels: number[]): number => levels.reduce((sum, level) => sum + level, 0) / levels.length;
const gaps = (a: Picture, b: Picture = []): number[] => a.map((level, index) => Math.abs(level - (b[index] ?? 0)));
/** Without the cells that differ most, where a logo or a player's button may lie. */
const distance = (a: Picture, b: Picture | undefined): number =>
  mean(
    gaps(a, b)
      .sort((x, y) => x - y)
      .slice(0, 0.85 * a.length),
  );
const motion = (pictures: Picture[]): number =>
  Math.max(0, ...pictures.slice(1).map((one) => mean(gaps(one, pictures[0]))));

/** How the live pictures are worse than those of the same moments in the recording, as in "is black". */
export function pictureFault(recorded: Picture[], live: Picture[]): string | undefined {
  const [was, is] = [recorded.slice(0, live.length), live.slice(0, recorded.length)];
  const brightest = (pictures: Picture[]): number =>
    Math.max(...pictures.map((one) => one.toSorted((a, b) => b - a)[one.length >> 3] ?? 0));
  if (!was.length) return undefined;
  if (brightest(live) < LEVELS.black && brightest(was) > LEVELS.lit) return 'is black';
  if (motion(live) < LEVELS.still && motion(was) > LEVELS.moving) return 'is frozen';
  const others = was.filter((one, index) => distance(one, is[index]) > LEVELS.other);
  return others.length >= was.length / 2 ? 'is that of another video' : undefined;
}
