import { extname } from 'node:path';
import { ReeltakeError } from '../base/errors';
import { printable } from '../base/text/printable';
import type { BatchResult } from '../video/playlist/results';
import type { Chosen } from '../video/playlist/take';
import { isSrtUrl } from '../video/recon/probe/captions';
import type { SavedVideo } from '../video/save/job';
import { fieldsOf, idOf } from '../video/save/names/naming';
import { fillTemplate, type NameFields, printTemplate } from '../video/save/names/template';
import { sourceOf } from '../video/sources/table';
import { formatFields } from '../video/survey/format-fields';
import type { Candidate } from '../video/survey/types';
import { videoOf } from '../video/survey/videos';
import type { BatchFlags } from './flags/batch-flags';
import type { Output } from './output';

type Stage = 'before' | 'saved' | 'playlist';

/** yt-dlp's `WHEN:` prefixes. */
const STAGES: Record<string, Stage> = {
  pre_process: 'before',
  after_filter: 'before',
  video: 'before',
  before_dl: 'before',
  post_process: 'saved',
  after_move: 'saved',
  after_video: 'saved',
  playlist: 'playlist',
};
const PREFIX = new RegExp(`^(${Object.keys(STAGES).join('|')}):`);

/** A capture has none: its bytes exist only in the player. */
const urlsOf = (candidate: Candidate, choice: Chosen['choice'] = {}): string[] =>
  sourceOf(candidate).addresses(candidate, choice);

function printFieldsOf({ survey, candidate, choice, output, path }: Chosen, saved?: SavedVideo): NameFields {
  const file = saved?.file ?? path;
  const urls = urlsOf(candidate, choice);
  return {
    ...fieldsOf(survey, candidate, output, extname(file).slice(1), saved),
    ...(saved && { filepath: saved.file, filesize: saved.bytes }),
    filename: file,
    url: urls[0],
    urls: urls.join('\n') || undefined,
    thumbnail: videoOf(survey, candidate).thumbnail,
  };
}

/** As in yt-dlp, the formats run from worst to best. */
function descriptionOf(chosen: Chosen): object {
  const { candidates, subtitles } = videoOf(chosen.survey, chosen.candidate);
  const formats = candidates.filter(({ problem }) => !problem).reverse();
  return {
    _type: 'video',
    ...printFieldsOf(chosen),
    _filename: chosen.path,
    is_live: Boolean(chosen.candidate.live),
    formats: formats.map((format) => ({ ...formatFields(format), url: urlsOf(format)[0] })),
    subtitles: Object.fromEntries(
      subtitles.map(({ language, request }) => [
        language,
        [{ ext: isSrtUrl(request.url) ? 'srt' : 'vtt', url: request.url }],
      ]),
    ),
  };
}

function playlistFieldsOf({ playlistIndex, playlistTitle, playlistCount }: BatchResult): NameFields {
  return {
    playlist: playlistTitle,
    playlist_title: playlistTitle,
    playlist_index: playlistIndex,
    playlist_count: playlistCount,
  };
}

/** `--print`, `-j` and `-g`. */
export class Printer {
  /** One of them was given. That implies `--quiet`. */
  readonly isWanted: boolean;
  /** Nothing is to be printed of a saved file, so none is saved. */
  readonly impliesSimulation: boolean;
  private readonly templates: { stage: Stage; template: string }[];
  private readonly flags: BatchFlags;
  private readonly output: Output;

  constructor(flags: BatchFlags, output: Output) {
    const { print = [], getUrl, dumpJson } = flags;
    const whens = print.map((text) => PREFIX.exec(text)?.[1] ?? 'video');
    this.flags = flags;
    this.output = output;
    this.templates = print.map((text, index) => ({
      stage: STAGES[whens[index] ?? ''] ?? 'before',
      template: printTemplate(text.replace(PREFIX, '')),
    }));
    this.isWanted = Boolean(print.length || getUrl || dumpJson);
    this.impliesSimulation = this.isWanted && whens.every((when) => /^(pre_process|after_filter|video)$/.test(when));
  }

  video(chosen: Chosen, saved?: SavedVideo): void {
    const urls = urlsOf(chosen.candidate, chosen.choice);
    if (this.flags.getUrl && !urls.length && !saved)
      throw new ReeltakeError(
        'unsupported',
        'This video has no address: a script feeds it to its player. Leave out -g to save it.',
      );
    this.fill(saved ? 'saved' : 'before', printFieldsOf(chosen, saved));
    if (!saved) this.describe(urls, descriptionOf(chosen));
  }

  /** An item that `--flat-playlist` lists. */
  item(item: BatchResult): void {
    const { title, url } = item;
    const fields = { title, url, urls: url, webpage_url: url, id: idOf(url), ...playlistFieldsOf(item) };
    this.fill('before', fields);
    this.describe([url], { _type: 'url', ...fields });
  }

  /** `last` is the result of its last item. */
  playlist(url: string, last: BatchResult): void {
    const fields = { ...playlistFieldsOf(last), playlist_index: undefined };
    this.fill('playlist', { ...fields, title: last.playlistTitle, id: idOf(url), webpage_url: url });
  }

  private fill(wanted: Stage, fields: NameFields): void {
    const clean = (text: string): string => (text === fields.urls ? text : printable(text));
    for (const { stage, template } of this.templates)
      if (stage === wanted) this.output.write(fillTemplate(template, fields, clean));
  }

  private describe(urls: string[], description: object): void {
    for (const url of this.flags.getUrl ? urls : []) this.output.write(printable(url));
    if (this.flags.dumpJson) this.output.writeJson(description);
  }
}
