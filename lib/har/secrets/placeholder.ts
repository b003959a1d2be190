/** Letters and digits only, so that it reads the same in a URL, a header, JSON or a script. */
const STEM = 'REDACTED';
/** A number stays a number, so that JSON keeps its types. These are the stem's keys on a telephone. */
const NUMBER_STEM = '73322833';
const NUMBER = new RegExp(`(?<!\\d)${NUMBER_STEM}\\d{5}(?!\\d)`);
export const JSON_NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/** The year 2100, so that a replayed page never finds its token expired. */
export const FAR_FUTURE_SECONDS = '4102444800';
export const JWT = /eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8,}/g;
/** A JWT counts as a whole, since a live client's has other claims. */
export const PLACEHOLDER = new RegExp(`(?:eyJ[\\w-]+\\.[\\w-]+\\.)?${STEM}(?:\\d+X)?|${NUMBER.source}`, 'g');
export const BARE_PLACEHOLDER: string = STEM;
export const BARE_NUMBER: string = `${NUMBER_STEM}00000`;

export function placeholderFor(secret: string, number: number): string {
  return JSON_NUMBER.test(secret) ? NUMBER_STEM + String(number % 100_000).padStart(5, '0') : `${STEM}${number}X`;
}

export const hasPlaceholder = (text: string): boolean =>
  text.includes(STEM) || (text.includes(NUMBER_STEM) && NUMBER.test(text));

/** In a binary body a placeholder is padded to the length of its secret, and a replayed page sends it back so. */
export const withoutPadding = (text: string): string => text.replace(new RegExp(`(${STEM}\\d+X)X+`, 'g'), '$1');

/** A binary format states its lengths, so there a placeholder is cut or padded to fit. */
export const fitted = (placeholder: string, length: number): string =>
  placeholder.padEnd(length, /^\d+$/.test(placeholder) ? '0' : 'X').slice(0, length);
