export const variant = (height: number, url: string, more = ''): string =>
  `#EXT-X-STREAM-INF:BANDWIDTH=${height * 200},RESOLUTION=${(height * 16) / 9}x${height}${more}\n${url}`;

export const master = (...lines: string[]): string => ['#EXTM3U', ...lines, ''].join('\n');

/** One-second segments. `lineFor` may put tags before an address. */
export function segments(lineFor: (index: number) => string, from = 0, to = 6): string[] {
  return Array.from({ length: to - from }, (_, offset) =>
    lineFor(from + offset).replace(/[^\n]*$/, (url) => `#EXTINF:1.0,\n${url}`),
  );
}

export const growing = (...lines: string[]): string => master('#EXT-X-VERSION:7', '#EXT-X-TARGETDURATION:1', ...lines);
export const playlist = (...lines: string[]): string => growing(...lines, '#EXT-X-ENDLIST');

export const MASTER: string = master(
  variant(360, '/clips/ts-360/index.m3u8'),
  variant(720, '/clips/ts-720/index.m3u8'),
);

export const mpd = (seconds: number, periods: string): string =>
  `<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" profiles="urn:mpeg:dash:profile:isoff-live:2011" minBufferTime="PT1S" mediaPresentationDuration="PT${seconds}S">${periods}</MPD>`;

export const pictureSet = (inside: string, height = 720): string =>
  `<AdaptationSet mimeType="video/mp4"><Representation id="${height === 720 ? 1 : 0}" codecs="avc1.64001f" bandwidth="90000" width="${(height * 16) / 9}" height="${height}">${inside}</Representation></AdaptationSet>`;

export const NUMBERED =
  '<SegmentTemplate duration="1" initialization="/clips/dash/init-stream$RepresentationID$.mp4" media="/clips/dash/chunk-stream$RepresentationID$-$Number%05d$.mp4"/>';
