import { parseHls } from '../../manifest/hls';
import { baseOf } from '../../manifest/load';
import { requestsLikePlayer } from '../../plan/player-habits';
import type { TrackChoice } from '../../plan/types';
import type { CandidateOf, StreamSource } from '../../survey/types';
import { segmentSource } from '../segments/source';
import type { Source } from '../source';
import { planHls } from './plan';
import { mirrorsOf } from './playlists';

/** As in yt-dlp: the variant's own playlist, and then that of its sound where the two are apart. */
function playlistsOf(candidate: CandidateOf<StreamSource>, choice: TrackChoice): string[] {
  const { url, request, source } = candidate;
  const document = source.rendition ? source.documents.get(request.url) : undefined;
  const master = document && parseHls(document.body.toString(), baseOf(document, request), new Map());
  if (master?.type !== 'master') return [source.rendition ?? url];
  const requestFor = requestsLikePlayer(request, source.playerRequests);
  const [playlists = []] = mirrorsOf(master, candidate, { ...choice, wantsSubtitles: () => false });
  return playlists.map((playlist) => requestFor(playlist.url).url);
}

export const hlsSource: Source = segmentSource({
  plan: planHls,
  hasManifest: true,
  hasWholeFiles: false,
  hasManifestPerMirror: true,
  addresses: playlistsOf,
});
