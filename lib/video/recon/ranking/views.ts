import { numberCandidates } from '../../survey/renditions';
import type { Candidate, Rendition } from '../../survey/types';
import type { Appearance } from './evidence';

/** Players that stand further apart than this are not on one clock, so the sound of one does not fit the other. */
const MOST_APART_SECONDS = 1;

function withSound(picture: Rendition, sound: Rendition): Rendition {
  const [own, other] = [picture.source, sound.source];
  if (own.type === 'file' && other.type === 'file')
    return {
      ...picture,
      kind: 'dash',
      hasAudio: true,
      size: undefined,
      source: { type: 'pair', audio: sound.request },
    };
  const documents = new Map([own, other].flatMap((source) => ('documents' in source ? [...source.documents] : [])));
  const kind = picture.kind === 'file' ? sound.kind : picture.kind;
  return {
    ...picture,
    kind,
    hasAudio: true,
    size: undefined,
    source: { type: 'views', picture: own, sound, documents },
  };
}

const canJoin = ({ source, live, problem }: Rendition): boolean =>
  /^(file|hls|dash)$/.test(source.type) && !live && !problem;

/** Gives a lecture's largest view the sound that a visitor hears with it. `views` are the others, each best first. */
export function withLectureSound(
  own: Candidate[],
  shown: Appearance,
  views: { appearance?: Appearance; candidates: Candidate[] }[],
): Candidate[] {
  const heard = views.find(
    ({ appearance, candidates }) => !appearance?.muted && candidates.some(({ hasAudio }) => hasAudio !== false),
  );
  const apart = Math.abs((heard?.appearance?.playedFromSeconds ?? 0) - (shown.playedFromSeconds ?? 0));
  const sounds = heard?.candidates.filter((one) => one.hasAudio !== false && canJoin(one)) ?? [];
  // Its picture is fetched only to be dropped, so the least will do where the player's own is no better.
  const sound =
    sounds.find(({ played, kind }) => played && kind === 'file') ??
    sounds.findLast(({ hasVideo }) => hasVideo) ??
    sounds[0];
  const isMute = (one: Candidate): boolean =>
    one.hasVideo && (shown.muted || one.hasAudio === false || shown.hasAudio === false);
  if (!sound || apart > MOST_APART_SECONDS) return own;
  return numberCandidates(
    own.map((one) => (isMute(one) && canJoin(one) ? withSound(one, sound) : one)),
    own[0]?.video ?? 1,
  );
}

export function viewsWarning([best]: Candidate[], others: Candidate[]): string {
  const names = others
    .map(({ video, width, height }) => `video ${video}${height ? ` (${width}x${height})` : ''}`)
    .join(' and ');
  const isJoined = best?.source.type === 'pair' || best?.source.type === 'views';
  return `The page plays this picture in step with ${names}${isJoined ? ', whose sound it is given' : best?.hasAudio === false ? ', and this file has no sound' : ''}. Save each view with --video all.`;
}
