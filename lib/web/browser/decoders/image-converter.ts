import type { BrowserContext } from '@playwright/test';
import { ignore } from '../../../base/errors';
import { openSecurePage } from '../helper-pages';

/** Any picture that the browser can decode, as PNG. Undefined if it cannot. */
export async function convertToPng(context: BrowserContext, image: Buffer): Promise<Buffer | undefined> {
  const page = await openSecurePage(context);
  try {
    const png = await page.evaluate(async (base64) => {
      const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
      const bitmap = await createImageBitmap(new Blob([bytes])).catch(() => undefined);
      if (!bitmap) return undefined;
      const canvas = Object.assign(document.createElement('canvas'), { width: bitmap.width, height: bitmap.height });
      canvas.getContext('2d')?.drawImage(bitmap, 0, 0);
      return canvas.toDataURL('image/png').split(',')[1];
    }, image.toString('base64'));
    return png ? Buffer.from(png, 'base64') : undefined;
  } finally {
    await page.close().catch(ignore('closing a helper page'));
  }
}
