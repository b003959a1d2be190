import { targetPath, withSuffix } from '../assemble/name';
import type { MediaFacts } from '../media/facts';
import { titleFromUrl } from '../recon/title';
import type { Candidate, Survey } from '../survey/types';
import { videoOf } from '../survey/videos';
import type { OutputOptions } from './options';

/** The part of a URL that a site most likely calls the video by. */
export function idOf(url: string): string {
  const { searchParams } = new URL(url);
  return searchParams.get('v') || searchParams.get('id') || titleFromUrl(url);
}

/** `extension` may carry a mark, as `sample.mp4` does, which stays in the name whatever the template is. */
export function pathOf(
  survey: Survey,
  candidate: Candidate,
  output: OutputOptions,
  extension: string,
  facts?: Partial<MediaFacts>,
): string {
  const { width, height, durationSeconds } = facts ?? candidate;
  const ext = extension.replace(/.*\./, '');
  const path = targetPath(output.outputDir ?? '.', output.template, {
    title: videoOf(survey, candidate).title,
    id: idOf(survey.url),
    ext,
    width,
    height,
    resolution: height ? `${width}x${height}` : 'audio only',
    duration: durationSeconds,
    format_id: candidate.id,
    webpage_url_domain: new URL(survey.url).host,
    extractor: 'reeltake',
    autonumber: output.position ?? 1,
    playlist_index: output.playlist?.index,
    playlist_title: output.playlist?.title,
    playlist_count: output.playlist?.count,
  });
  return ext === extension ? path : withSuffix(path, `.${extension}`);
}
