import { targetPath, withSuffix } from '../assemble/name';
import type { MediaFacts } from '../media/facts';
import { titleFromUrl } from '../recon/title';
import type { Candidate, Survey } from '../survey/types';
import type { SaveOptions } from './options';

/** The part of an address that a site most likely calls the video by. */
export function idOf(url: string): string {
  const { searchParams } = new URL(url);
  return searchParams.get('v') || searchParams.get('id') || titleFromUrl(url);
}

/** The page's title belongs to its main video. Another goes by its own caption. */
export function titleOf({ title, videos }: Survey, { video }: Candidate): string {
  const caption = videos[video - 1]?.caption;
  if (video === 1) return title;
  return caption && caption !== videos[0]?.caption ? caption : `${title} ${video}`;
}

/** `extension` may carry a mark, as `sample.mp4` does, which stays in the name whatever the template is. */
export function pathOf(
  survey: Survey,
  candidate: Candidate,
  options: SaveOptions & { position?: number },
  extension: string,
  facts?: Partial<MediaFacts>,
): string {
  const { width, height, durationSeconds } = facts ?? candidate;
  const ext = extension.replace(/.*\./, '');
  const path = targetPath(options.outputDir ?? '.', options.template, {
    title: titleOf(survey, candidate),
    id: idOf(survey.url),
    ext,
    width,
    height,
    resolution: height ? `${width}x${height}` : 'audio only',
    duration: durationSeconds,
    format_id: candidate.id,
    webpage_url_domain: new URL(survey.url).host,
    extractor: 'reeltake',
    autonumber: options.position ?? 1,
  });
  return ext === extension ? path : withSuffix(path, `.${extension}`);
}
