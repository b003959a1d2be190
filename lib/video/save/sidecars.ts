import { basename, relative, resolve } from 'node:path';
import { firstLine, throwIfBug } from '../../base/errors';
import { expandPath } from '../../base/text/expand-path';
import { srtOf } from '../../media/subtitles/srt';
import { retarget } from '../../web/http/origins/retarget';
import type { SidecarType } from '../options';
import { summarize } from '../survey/summary';
import { videoOf } from '../survey/videos';
import type { Draft, SaveJob } from './job';
import { extensionIn, outputFolder, withSuffix } from './names/name';
import { idOf, pathOf } from './names/naming';
import { publishBytes } from './names/publish';
import { subtitlesIn, wantsSubtitles } from './subtitles';

const IMAGE_MARKS: [RegExp, string][] = [
  [/^\xff\xd8/, 'jpg'],
  [/^\x89PNG/, 'png'],
  [/^RIFF.{4}WEBP/s, 'webp'],
  [/^GIF8/, 'gif'],
  [/^.{4}ftypavi/s, 'avif'],
  [/^\s*<(svg|\?xml)/, 'svg'],
];

export const subtitleSuffix = (language = 'und', format = 'vtt'): string =>
  `.${language.replace(/[^\w-]/g, '').slice(0, 24) || 'und'}.${format}`;

const extensionOf = (file: string): string => extensionIn(file).slice(1) || 'mp4';

type Saved = Pick<Draft, 'file' | 'facts'>;

/** Beside the video and under its name, unless the type has a template or a folder of its own. */
function sidecarPath(
  { survey, candidate, output }: SaveJob,
  { file, facts }: Saved,
  type: SidecarType,
  suffix: string,
): string {
  const [template, folder] = [output.sidecarTemplates?.[type], output.sidecarDirs?.[type]];
  if (!template && !folder) return withSuffix(file, suffix);
  const home = outputFolder(output.outputDir ?? '.');
  const outputDir = resolve(home, expandPath(folder ?? '.'));
  if (template)
    return withSuffix(pathOf(survey, candidate, { ...output, outputDir, template }, extensionOf(file), facts), suffix);
  // As in yt-dlp, -P does not move what an absolute -o has placed.
  const inner = relative(home, file);
  return withSuffix(/^\.\.[\\/]/.test(inner) ? file : resolve(outputDir, inner), suffix);
}

export function subtitlePath(job: SaveJob, saved: Saved, language?: string): string {
  return sidecarPath(job, saved, 'subtitle', subtitleSuffix(language, job.output.convertSubtitles));
}

export async function fetchThumbnail({ survey, candidate, reader }: SaveJob): Promise<[string, Buffer]> {
  const { thumbnail: url, thumbnailRequest } = videoOf(survey, candidate);
  if (!url) throw new Error('the page names none');
  const { body } = await reader.with({ retries: 1 }).document(retarget(thumbnailRequest ?? candidate.request, url));
  const extension = IMAGE_MARKS.find(([mark]) => mark.test(body.toString('latin1', 0, 32)))?.[1];
  if (!extension) throw new Error('the server sent no image');
  return [`.${extension}`, body];
}

/** Under yt-dlp's field names. It holds no signed URL. */
function infoOf({ survey, candidate }: SaveJob, { file, facts, chapters = [] }: Draft): string {
  const formats = summarize(survey)
    .candidates.filter(({ video }) => video === candidate.video)
    .map(({ id, width, height, size, kind }) => ({ format_id: id, width, height, filesize: size, kind }));
  const { width, height, durationSeconds: duration } = facts;
  const info = {
    reeltakeInfo: 1,
    id: survey.episode?.id ?? idOf(survey.url),
    upload_date: survey.episode?.date,
    title: videoOf(survey, candidate).title,
    webpage_url: survey.url,
    format_id: candidate.id,
    ext: extensionOf(file),
    width,
    height,
    duration,
    chapters: chapters.length
      ? chapters.map(({ start, end, title }) => ({ start_time: start, end_time: end, title }))
      : undefined,
    filename: basename(file),
    formats,
  };
  return `${JSON.stringify(info, null, 2)}\n`;
}

/** Writes what was asked for beside the video. One that cannot be had is a warning: the video itself is safe. */
export async function writeSidecars(job: SaveJob, saved: Draft): Promise<string[]> {
  const { choice, output, warn } = job;
  const contents = new Map<string, Buffer | string>();
  for (const [language, text] of subtitlesIn(saved.subtitles ?? new Map(), wantsSubtitles(choice)))
    contents.set(
      subtitleSuffix(language, output.convertSubtitles),
      output.convertSubtitles === 'srt' ? srtOf(text) : text,
    );
  if (output.writeThumbnail) {
    await fetchThumbnail(job).then(
      (image) => contents.set(...image),
      (error) => {
        throwIfBug(error);
        warn(`No thumbnail was saved: ${firstLine(error)}`);
      },
    );
  }
  if (output.writeInfoJson) contents.set('.info.json', infoOf(job, saved));
  const paths: string[] = [];
  for (const [suffix, content] of contents) {
    const type = /\.(vtt|srt)$/.test(suffix) ? 'subtitle' : suffix.endsWith('.json') ? 'infojson' : 'thumbnail';
    paths.push(await publishBytes(content, sidecarPath(job, saved, type, suffix)));
  }
  return paths;
}
