import { type ByteSource, bufferSource } from '../../base/bytes/byte-source';
import { boxesIn, findBox } from '../mp4/boxes';
import { firstTrackIn, type Sample, samplesIn } from '../mp4/samples';
import type { ArrivedSegment, FeedSegment } from '../remux/feed';
import { type Cue, mergeCues, webVttOf } from './cues';
import { decodeText, isTtml } from './text';
import { ttmlCues, UnreadableSubtitlesError } from './ttml';

/** Says that cue times are on the same clock as the video's timestamps. */
const MEDIA_CLOCK_HEADER = 'WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000';
const OTHER_CODECS: Record<string, string> = {
  tx3g: 'are 3GPP timed text',
  c608: 'are CEA-608 captions',
  c708: 'are CEA-708 captions',
  mp4s: 'are images (VobSub)',
  enct: 'are encrypted',
};

type Window = Pick<Cue, 'start' | 'end'>;

/** Where the manifest puts a segment, on the media's clock. */
function windowOf({ startSeconds, durationSeconds, period }: FeedSegment): Window {
  const start = startSeconds - (period ? period.startSeconds - period.offsetSeconds : 0);
  return { start, end: start + durationSeconds };
}

/** A sample holds each cue that shows during it (ISO/IEC 14496-30, section 6.6). */
async function wvttCues(sample: ByteSource, window: Window): Promise<Cue[]> {
  const cues: Cue[] = [];
  for await (const box of boxesIn(sample)) {
    if (box.type !== 'vttc') continue;
    const linesOf = async (type: string): Promise<string[]> => {
      const field = await findBox(sample, type, box);
      const text = field ? (await sample.read(field.body, field.end)).toString() : '';
      // A blank line or an arrow would end the cue, and let its text pass for another.
      return text.replaceAll('-->', '--&gt;').match(/[^\r\n\0]+/g) ?? [];
    };
    const [settings, text] = [(await linesOf('sttg')).join(' '), (await linesOf('payl')).join('\n')];
    if (text) cues.push({ ...window, settings: settings && ` ${settings}`, text });
  }
  return cues;
}

/** A document shows only during its sample. Images may follow it there. */
function stppCues(sample: Buffer, { start, end }: Window): Cue[] {
  const cues = ttmlCues(decodeText(sample).replace(/(<\/(?:[\w.-]+:)?tt\s*>).*/s, '$1'));
  // Streams converted from Smooth Streaming count from the start of each sample, not of the track.
  const isRelative = cues.every((cue) => cue.end <= start && cue.start < end - start);
  const offset = isRelative ? start : 0;
  return cues
    .map((cue) => ({ ...cue, start: Math.max(start, cue.start + offset), end: Math.min(end, cue.end + offset) }))
    .filter((cue) => cue.end > cue.start);
}

async function mp4Cues({ segment, source, init }: ArrivedSegment): Promise<Cue[]> {
  const track = (await firstTrackIn(source)) ?? (init && (await firstTrackIn(bufferSource(init))));
  if (track && !/^(stpp|wvtt|dfxp)$/.test(track.codec))
    throw new UnreadableSubtitlesError(OTHER_CODECS[track.codec] ?? 'are in an unknown format');
  const samples: Sample[] = [];
  for await (const sample of samplesIn(source, track?.defaults ?? { duration: 0, size: 0 })) samples.push(sample);
  const ticks = samples.reduce((sum, { duration }) => sum + duration, 0);
  // With no init segment the timescale is unknown, and follows from the length that the manifest gives.
  const timescale = track?.timescale || ticks / segment.durationSeconds;
  const origin = track ? 0 : windowOf(segment).start - (samples[0]?.time ?? 0) / timescale;
  const lists: Cue[][] = [];
  for (const { start, size, time, duration } of samples) {
    const bytes = await source.read(start, start + size);
    const from = origin + time / timescale;
    const window = { start: from, end: from + (duration / timescale || segment.durationSeconds) };
    if (track ? track.codec === 'wvtt' || !size : !isTtml(bytes))
      lists.push(await wvttCues(bufferSource(bytes), window));
    else lists.push(stppCues(bytes, track ? window : { start: 0, end: Infinity }));
  }
  return mergeCues(lists);
}

/** Gives a cue with no end that of its segment. */
function ended(cues: Cue[], segment: FeedSegment): Cue[] {
  const { end } = windowOf(segment);
  const fallback = (start: number): number => (end > start ? end : start + segment.durationSeconds);
  return cues.map((cue) => (cue.end === Infinity ? { ...cue, end: fallback(cue.start) } : cue));
}

/** A subtitle segment as WebVTT, on its own media clock. Throws UnreadableSubtitlesError for images and the like. */
export async function subtitleText(arrived: ArrivedSegment): Promise<string> {
  const { segment, source, format, init } = arrived;
  if (format === 'mp4' || format === 'fragment') {
    if ((await source.read(0, 1))[0]) throw new UnreadableSubtitlesError('are in WebM');
    const isOnVideoClock = !segment.period && (init || format === 'mp4');
    return webVttOf(ended(await mp4Cues(arrived), segment), isOnVideoClock ? MEDIA_CLOCK_HEADER : undefined);
  }
  if (format === 'webm' || format === 'ts')
    throw new UnreadableSubtitlesError(`are in ${format === 'ts' ? 'TS' : 'WebM'}`);
  const bytes = await source.read(0, source.size);
  if (isTtml(bytes)) return webVttOf(ended(ttmlCues(decodeText(bytes)), segment));
  // An HLS map may hold the WebVTT header for all the segments (RFC 8216, section 3.5).
  return init && format !== 'vtt' ? `${decodeText(init)}\n\n${decodeText(bytes)}` : decodeText(bytes);
}
