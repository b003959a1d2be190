import type { Purpose } from '../../media/purpose';

export interface TrackMarks {
  type: 'video' | 'audio' | 'text';
  /** HLS characteristics, or the values of DASH Role and Accessibility. */
  marks: string[];
  name?: string;
  language?: string;
  isDefault: boolean;
}

type Rule = [purpose: Purpose, mark: RegExp, name?: RegExp];

const RULES: Record<TrackMarks['type'], Rule[]> = {
  video: [
    [
      'signing',
      /^sign$|sign-language/,
      /\bsign(ed|ing|er| language)\b|\b[ABI]SL\b|\b(DGS|LSF|LSE)\b|gebärden|(langue des|lengua de) sign/i,
    ],
    ['alternate', /^(alternate|supplementary|commentary|caption|subtitle|emergency)$/],
  ],
  audio: [
    ['description', /^description$|describes-video/, /des[ck]ri(b|p|t|z|ç)|hörfilm|syntolk|\b(AD|DVS)\b/i],
    ['commentary', /^commentary$/, /[ck]omm?ent(ar|air|ário|o\b)/i],
    ['dialogue', /^enhanced-audio-intelligibility$|enhances-speech/, /dialog(ue)? (boost|enhance)|klare sprache/i],
    ['alternate', /^(supplementary|karaoke|emergency)$/],
  ],
  text: [
    ['forced', /^forced([-_]subtitle)?$/, /\bforc(ed|és?)(?!\w)|forzad|erzwungen/i],
    ['captions', /^caption$|describes-music-and-sound/, /\b(SDH|CC)\b/],
  ],
};

/** A track's marks say it, or else its name. */
export function purposeOf({ type, marks, name = '', language, isDefault }: TrackMarks): Purpose | undefined {
  const stated = RULES[type].filter(([purpose]) => purpose !== 'alternate' || !marks.includes('main'));
  const [marked] = stated.find(([, mark]) => marks.some((one) => mark.test(one))) ?? [];
  if (marked && marked !== 'alternate') return marked;
  // DVB broadcasters give audio description this private language code.
  if (type === 'audio' && language === 'qad') return 'description';
  const [named] = stated.find(([, , pattern]) => pattern?.test(name.replaceAll('_', ' '))) ?? [];
  // The ordinary sound of a match is often named "English commentary".
  return named === 'commentary' && isDefault ? marked : (named ?? marked);
}
