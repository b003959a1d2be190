import { displayUrl } from '../../base/text/printable';
import type { Candidate, Survey, Video } from './types';

export type CandidateSummary = Omit<Candidate, 'request' | 'source' | 'stream' | 'audio'>;

/** A survey as plain JSON, with no headers and no query in any media URL. */
export interface SurveySummary extends Omit<Survey, 'candidates' | 'best' | 'videos' | 'elapsedMs'> {
  videos: Omit<Video, 'subtitles' | 'thumbnail' | 'thumbnailRequest' | 'chaptersRequest' | 'statedChapters'>[];
  candidates: CandidateSummary[];
  best: CandidateSummary;
}

export function summarize(
  { elapsedMs: _varies, ...survey }: Survey,
  showUrl: (url: string) => string = displayUrl,
): SurveySummary {
  const brief = ({
    request: _request,
    source: _source,
    stream: _stream,
    audio: _audio,
    ...candidate
  }: Candidate): CandidateSummary => ({
    ...candidate,
    url: showUrl(candidate.url),
  });
  return {
    ...survey,
    videos: survey.videos.map(
      ({
        subtitles: _subtitles,
        thumbnail: _url,
        thumbnailRequest: _request,
        chaptersRequest: _track,
        statedChapters: _stated,
        ...video
      }) => video,
    ),
    candidates: survey.candidates.map(brief),
    best: brief(survey.best),
  };
}

/** Which rendition a player has reached, and how far, differs from one visit to the next. A recording leaves that out. */
export function withoutChanceFacts(summary: SurveySummary): SurveySummary {
  const videos = summary.videos.map(({ player, ...video }) => ({
    ...video,
    player: player && { input: player.input },
  }));
  return { ...summary, videos, titles: undefined };
}
