/** What a URL's extension suggests. It is only a hint: `sniff` decides by the bytes. */
const EXTENSIONS = {
  /** Whole videos, which a page may list. */
  video: ['mp4', 'm4v', 'mov', 'webm', 'mkv'],
  sound: ['mp3', 'm4a', 'm4b', 'oga', 'opus', 'wav', 'flac'],
  manifest: ['m3u8', 'm3u', 'mpd'],
  segment: ['mp4', 'm4s', 'm4a', 'm4v', 'cmfv', 'cmfa', 'ts', 'aac', 'webm'],
  other: ['ogg', 'ogv', 'oga', 'mp3', 'flv', 'm2ts', 'mts'],
};

export type ExtensionGroup = keyof typeof EXTENSIONS;

/** The extensions of these groups, as alternatives for a regular expression. */
export const extensionPattern = (...groups: ExtensionGroup[]): string =>
  [...new Set(groups.flatMap((group) => EXTENSIONS[group]))].join('|');

const urlPattern = (...groups: ExtensionGroup[]): RegExp =>
  new RegExp(`^[^?#]*\\.(${extensionPattern(...groups)})([?#]|$)`, 'i');

const MANIFEST_URL = urlPattern('manifest');
const MEDIA_URL = urlPattern('video', 'segment', 'other');

/** A content type under which servers send text for people and scripts, never media. */
export function isTextType(contentType = ''): boolean {
  return /html|json|javascript|ecmascript|css|event-stream/i.test(contentType);
}

export function isManifestType(url: string, contentType = ''): boolean {
  return /mpegurl|dash\+xml/i.test(contentType) || MANIFEST_URL.test(url);
}

/** A body that a player streams. Reading it through the browser would race with the player. */
export function isMediaType(url: string, contentType = ''): boolean {
  if (isManifestType(url, contentType) || isTextType(contentType)) return false;
  return MEDIA_URL.test(url) || /^(video|audio)\/|^application\/(mp4|ogg)/i.test(contentType);
}
