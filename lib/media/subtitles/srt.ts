import { isUtf8 } from 'node:buffer';
import type { Cue } from './cues';
import { cuesOf, plainText, timeText, webVttOf } from './cues';
import { decodeText } from './text';

/** SubRip states no encoding, and files that are not Unicode are most often Windows' Western one. */
function decodeSrt(bytes: Buffer): string {
  const text = decodeText(bytes);
  return isUtf8(bytes) || /^(fffe|feff)/.test(bytes.toString('hex', 0, 2))
    ? text
    : new TextDecoder('windows-1252').decode(bytes);
}

/** Undefined unless the bytes hold SubRip cues. Bold, italic and underline stay; fonts and positions go. */
export function webVttOfSrt(bytes: Buffer): string | undefined {
  const text = decodeSrt(bytes).replace(/^[ \t]+$/gm, '');
  const escaped = (markup: string): string =>
    markup
      .replace(/<\/?font[^<>]*>|\{\\[^{}]*\}/gi, '')
      .replace(/<\/?[biu]>|[&<>]/gi, (one) =>
        one.length > 1 ? one.toLowerCase() : ({ '&': '&amp;', '<': '&lt;' }[one] ?? '&gt;'),
      );
  const cues = /^\s*</.test(text) ? [] : cuesOf(text).map((cue) => ({ ...cue, settings: '', text: escaped(cue.text) }));
  return cues.length ? webVttOf(cues) : undefined;
}

export function srtOf(webVtt: string): string {
  const time = (seconds: number): string => timeText(seconds).replace('.', ',');
  const styled = (cue: Cue): string =>
    plainText({ ...cue, text: cue.text.replace(/<(\/?[biu])(?:\.[^<>]*)?>/gi, '&lt;$1&gt;') });
  return cuesOf(webVtt)
    .sort((a, b) => a.start - b.start)
    .filter((cue) => plainText(cue))
    .map((cue, index) => `${index + 1}\n${time(cue.start)} --> ${time(cue.end)}\n${styled(cue)}\n\n`)
    .join('');
}
