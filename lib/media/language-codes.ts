const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
/** ISO 639-2 has a second, bibliographic code for these languages. MP4 takes the other one. */
const BIBLIOGRAPHIC = /^(alb|arm|baq|bur|chi|cze|dut|fre|geo|ger|gre|ice|mac|mao|may|per|rum|slo|tib|wel)$/;
const known = new Map<string, string>();

/** Intl only maps three letters to two, so the reverse is a search. Most codes start as the short one does. */
function search(short: string): string {
  const codes = [...new Set([short.charAt(0), ...LETTERS])].flatMap((a) =>
    LETTERS.flatMap((b) => LETTERS.map((c) => a + b + c)),
  );
  const fits = (code: string): boolean => !BIBLIOGRAPHIC.test(code) && Intl.getCanonicalLocales(code)[0] === short;
  return codes.find(fits) ?? 'und';
}

/** Intl also maps single languages to the group that they stand for, so these have several codes. */
const GROUPS: Record<string, string> = {
  zh: 'zho',
  ar: 'ara',
  fa: 'fas',
  ms: 'msa',
  sw: 'swa',
  et: 'est',
  lv: 'lav',
  sq: 'sqi',
  uz: 'uzb',
  az: 'aze',
  mn: 'mon',
  ne: 'nep',
  ku: 'kur',
  sr: 'srp',
  hr: 'hrv',
  ro: 'ron',
  tl: 'tgl',
};

/** The ISO 639-2 code that containers want, for a tag such as `de` or `pt-BR`. */
export function threeLetterCode(tag: string): string {
  const language = /^[a-z]{2,3}(?![a-z])/.exec(tag.toLowerCase())?.[0] ?? 'und';
  if (language.length === 3) return language;
  const code = GROUPS[language] ?? known.get(language) ?? search(language);
  known.set(language, code);
  return code;
}

function canonical(tag: string): string {
  try {
    // Also turns three-letter codes into their two-letter form.
    return (Intl.getCanonicalLocales(tag)[0] ?? tag).toLowerCase();
  } catch {
    return tag.toLowerCase();
  }
}

/** `en` matches `en`, `eng` and `en-US`. */
export function isLanguage(wanted: string, tag: string | undefined): boolean {
  return tag !== undefined && `${canonical(tag)}-`.startsWith(`${canonical(wanted)}-`);
}
