import type { MediaFacts } from '../../../media/facts';
import type { OutputOptions } from '../../options';
import { titleFromUrl } from '../../recon/title';
import { formatFields } from '../../survey/format-fields';
import type { Candidate, Survey } from '../../survey/types';
import { videoOf } from '../../survey/videos';
import { targetPath, withSuffix } from './name';
import type { NameFields } from './template';

/** The part of a URL that a site most likely calls the video by. */
export function idOf(url: string): string {
  const { searchParams } = new URL(url);
  return searchParams.get('v') || searchParams.get('id') || titleFromUrl(url);
}

/** `12`, `3:05`, `1:02:03`. */
function clockTime(seconds: number): string {
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, Math.floor(seconds) % 60];
  return parts
    .map((part) => String(part).padStart(2, '0'))
    .join(':')
    .replace(/^(00:){0,2}0?(?=\d)/, '');
}

/** A template's fields, but for those that only `--print` has. `facts` are the saved file's, once there is one. */
export function fieldsOf(
  survey: Survey,
  candidate: Candidate,
  output: OutputOptions,
  ext: string,
  facts?: Partial<MediaFacts>,
): NameFields {
  const { width, height, durationSeconds } = facts ?? candidate;
  const { title } = videoOf(survey, candidate);
  const duration = durationSeconds && Math.round(durationSeconds);
  return {
    ...formatFields(candidate),
    ...{ title, ext, width, height, duration },
    fulltitle: title,
    id: survey.episode?.id ?? idOf(survey.url),
    upload_date: survey.episode?.date,
    display_id: idOf(survey.url),
    resolution: height ? `${width}x${height}` : 'audio only',
    duration_string: duration && clockTime(duration),
    webpage_url: survey.url,
    webpage_url_domain: new URL(survey.url).host,
    extractor: 'reeltake',
    extractor_key: 'reeltake',
    autonumber: output.position ?? 1,
    playlist: output.playlist?.title,
    playlist_index: output.playlist?.index,
    playlist_title: output.playlist?.title,
    playlist_count: output.playlist?.count,
  };
}

/** `extension` may carry a mark, as `sample.mp4` does, which stays in the name whatever the template is. */
export function pathOf(
  survey: Survey,
  candidate: Candidate,
  output: OutputOptions,
  extension: string,
  facts?: Partial<MediaFacts>,
): string {
  const ext = extension.replace(/.*\./, '');
  const path = targetPath(output.outputDir ?? '.', output.template, fieldsOf(survey, candidate, output, ext, facts));
  return ext === extension ? path : withSuffix(path, `.${extension}`);
}

export function extensionOf({ container = 'mp4', hasVideo, url }: Candidate): string {
  const stated = /^[^?#]*\.(mov|mkv)([?#]|$)/i.exec(url)?.[1]?.toLowerCase();
  if (container === 'mp4') return stated === 'mov' ? stated : hasVideo ? 'mp4' : 'm4a';
  if (container === 'webm') return stated === 'mkv' ? stated : 'webm';
  return container === 'adts' ? 'aac' : container;
}

/** Media extensions that a user may write in `-o`, with the containers that each is true of. */
const CONTAINERS_BY_NAME: [name: RegExp, containers: string[]][] = [
  [/\.(mp4|m4[abv]|mov)$/i, ['mp4', 'm4a', 'mov']],
  [/\.mk[av]$/i, ['mkv', 'webm']],
  [/\.web[am]$/i, ['webm']],
  [/\.(og[agv]|opus)$/i, ['ogg']],
  [/\.(m2?ts|ts)$/i, ['ts', 'm2ts']],
  [/\.(mp3|aac|ac3|flv|wav|flac|avi|wm[av]|mpe?g)$/i, []],
];

export function namesOtherContainer(path: string, extension: string): boolean {
  const [, containers] = CONTAINERS_BY_NAME.find(([name]) => name.test(path)) ?? [];
  return Boolean(containers && !containers.includes(extension) && !path.toLowerCase().endsWith(`.${extension}`));
}
