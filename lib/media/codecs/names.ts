const FAMILIES = {
  'H.264': /^(avc|h264)/i,
  HEVC: /^(hev|hvc|dvh)/i,
  AV1: /^av0?1/i,
  VP9: /^vp0?9/i,
  VP8: /^vp0?8/i,
  'MPEG-4 Visual': /^mp4v/i,
  VVC: /^vv[ci]/i,
};

/** The name of the video codec in a container's tag or a manifest's list, whatever its profile and level. */
export function videoCodecName(codecs = ''): string | undefined {
  const tags = codecs.split(',').map((tag) => tag.trim());
  return Object.entries(FAMILIES).find(([, pattern]) => tags.some((tag) => pattern.test(tag)))?.[0];
}
