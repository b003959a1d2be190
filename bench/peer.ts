// The browser scripts that reeltake is timed beside: `peer.js load|discard|base64 PAGE`.
import { appendFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import { launchBrowser } from '../lib/web/browser/launch';

const CHUNK_BYTES = 5 * 1024 * 1024;

async function discard(page: Page): Promise<void> {
  await page.evaluate(async () => {
    const response = await fetch('film.mp4', { cache: 'no-store' });
    const reader = response.body?.getReader();
    let bytes = 0;
    for (let step = await reader?.read(); step?.value; step = await reader?.read()) bytes += step.value.length;
    if (bytes !== Number(response.headers.get('content-length'))) throw new Error('The fetch was cut short.');
  });
}

async function base64(page: Page): Promise<void> {
  for (let start = 0; ; start += CHUNK_BYTES) {
    const text = await page.evaluate(
      async (range) => {
        const blob = await (await fetch('film.mp4', { cache: 'no-store', headers: { range } })).blob();
        const reader = new FileReader();
        await new Promise((onload) => Object.assign(reader, { onload }).readAsDataURL(blob));
        return String(reader.result).split(',')[1] ?? '';
      },
      `bytes=${start}-${start + CHUNK_BYTES - 1}`,
    );
    const bytes = Buffer.from(text, 'base64');
    appendFileSync('film.mp4', bytes);
    if (bytes.length < CHUNK_BYTES) return;
  }
}

async function main([task, url = '']: string[]): Promise<void> {
  const browser = await launchBrowser({}, () => {});
  const page = await browser.newPage();
  await page.goto(url);
  if (task !== 'load') await (task === 'discard' ? discard : base64)(page);
  await browser.close();
}

void main(process.argv.slice(2));
