import { isLanguage } from '../../../media/language-codes';
import { type HlsMaster, type HlsRendition, type HlsVariant, variantPurpose } from '../../manifest/hls';
import { badManifest } from '../../manifest/references';
import { audioWarnings, knownLanguage, wantedAudio, wantedSubtitles } from '../../plan/languages';
import type { Track, TrackChoice } from '../../plan/types';
import type { CandidateOf, StreamSource } from '../../survey/types';

/** The media playlist of one track. */
export interface TrackPlaylist extends Pick<Track, 'role' | 'language' | 'innerAudio'> {
  url: string;
  warnings?: string[];
}

function inGroup({ renditions }: HlsMaster, type: string, group: string | undefined): HlsRendition[] {
  return renditions
    .filter((rendition) => rendition.type === type && rendition.group === group)
    .sort((a, b) => Number(b.isDefault) - Number(a.isDefault));
}

/** Which sound to take from the variant's own segments, where they hold several. */
function innerAudioOf({ renditions }: HlsMaster, audio: HlsRendition): Track['innerAudio'] {
  const inner = renditions.filter(({ type, group, url }) => type === 'AUDIO' && group === audio.group && !url);
  const index = inner.indexOf(audio);
  return index >= 0 && inner.length > 1 ? { language: knownLanguage(audio.language), index } : undefined;
}

function sourcesOf(master: HlsMaster, variant: HlsVariant, hasVideo: boolean, choice: TrackChoice): TrackPlaylist[] {
  // One picture is often listed once for each audio group.
  const twins = master.variants.filter(({ url }) => url === variant.url);
  const groups = new Set([variant, ...(variant.audioGroup ? twins : [])].map(({ audioGroup }) => audioGroup));
  const wanted = wantedAudio(
    [...groups].flatMap((group) => inGroup(master, 'AUDIO', group)),
    choice,
  );
  const isPreferred = ({ url = '', language }: HlsRendition): boolean =>
    language === wanted[0]?.language && Boolean(choice.audioRenditions?.includes(url));
  const audio = wanted.find(isPreferred) ?? wanted[0];
  const { url = variant.url, language } = audio ?? {};
  const innerAudio = audio && innerAudioOf(master, audio);
  // A variant of sound alone gives way to its group's rendition, as in a player.
  const sources: TrackPlaylist[] = [
    { role: 'main', url: hasVideo ? variant.url : url, language, innerAudio, warnings: audioWarnings(audio, choice) },
  ];
  if (hasVideo && url !== variant.url) sources.push({ role: 'audio', url, language });
  const subtitles = wantedSubtitles(inGroup(master, 'SUBTITLES', variant.subtitleGroup), choice.wantsSubtitles);
  for (const { url, language } of subtitles) if (url) sources.push({ role: 'subtitles', url, language });
  return sources;
}

function variantMirrors(
  master: HlsMaster,
  variant: HlsVariant,
  hasVideo: boolean,
  choice: TrackChoice,
): TrackPlaylist[][] {
  const traitsOf = (one: HlsVariant): string => {
    const sounds = inGroup(master, 'AUDIO', one.audioGroup).map(({ language, purpose, url }) => [
      language,
      purpose,
      !url,
    ]);
    return JSON.stringify([one.bitrate, one.width, one.height, one.codecs, variantPurpose(master, one), sounds]);
  };
  const traits = traitsOf(variant);
  const backups = master.variants.filter(
    (one) => one !== variant && one.bitrate === variant.bitrate && traitsOf(one) === traits,
  );
  return [variant, ...backups].map((one) => sourcesOf(master, one, hasVideo, choice));
}

function audioMirrors(master: HlsMaster, chosen: HlsRendition, choice: TrackChoice): TrackPlaylist[][] {
  const isOther = choice.audioLanguage && !isLanguage(choice.audioLanguage, chosen.language);
  const offered = [chosen, ...inGroup(master, 'AUDIO', chosen.group).filter(({ url }) => url)];
  const [{ url = '', language } = chosen] = isOther
    ? wantedAudio(offered, { ...choice, audioPurpose: chosen.purpose })
    : [];
  return [[{ role: 'main', url, language }]];
}

/** A candidate's playlists, and then those of each redundant variant (RFC 8216, 6.2.3). */
export function mirrorsOf(
  master: HlsMaster,
  { source, hasVideo }: CandidateOf<StreamSource>,
  choice: TrackChoice,
): TrackPlaylist[][] {
  const wanted = source.rendition ?? '';
  // A reloaded master may sign its variants anew.
  const variant =
    master.variants.find(({ url }) => url === wanted) ??
    master.variants.find(({ url }) => url.split('?')[0] === wanted.split('?')[0]);
  const audio = master.renditions.find(({ url }) => url === wanted);
  if (audio && !hasVideo && (audio.purpose || !variant)) return audioMirrors(master, audio, choice);
  if (!variant) throw badManifest('it no longer lists the chosen rendition');
  const mirrors = variantMirrors(master, variant, hasVideo, choice);
  return [...new Map(mirrors.map((sources) => [sources.map(({ url }) => url).join(' '), sources])).values()];
}
