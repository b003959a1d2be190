import { badFile, readUserText } from '../text/user-file';

export interface ListedUrl {
  url: string;
  /** Such as "urls.txt, line 3", for errors. */
  place?: string;
}

/** yt-dlp's batch file: a URL a line. `#`, `;` and `]` start a comment, and so does ` #` after a URL. */
export function readUrlList(path: string): ListedUrl[] {
  const role = { what: 'URL list', path };
  return readUserText(role)
    .split('\n')
    .flatMap((raw, index) => {
      const line = raw
        .replace(/\s#.*/, '')
        .trim()
        .replace(/^"(.*)"$/, '$1');
      if (!line || /^[#;\]]/.test(line)) return [];
      if (/[\s,;]https?:\/\//.test(line) && !/^[^\s?]*\?\S*$/.test(line))
        throw badFile(
          role,
          `line ${index + 1} holds more than one address, or other text before it. Put each on a line of its own.`,
        );
      return { url: line, place: `${path}, line ${index + 1}` };
    });
}
