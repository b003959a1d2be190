/** Letters and digits only, so that it reads the same in a URL, a header, JSON or a script. */
const STEM = 'REDACTED';
const encoded = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');
const JWT_HEADER = encoded({ alg: 'none' });

/** The year 2100, so that a replayed page never finds its token expired. */
export const FAR_FUTURE_SECONDS = '4102444800';
export const JWT = /eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8,}/g;
export const PLACEHOLDER = new RegExp(`(?:${JWT_HEADER}\\.[\\w-]+\\.)?${STEM}(?:\\d+X)?`, 'g');
export const BARE_PLACEHOLDER: string = STEM;

/** A page may decode a JWT to read its expiry, so that one keeps its form. */
export function placeholderFor(secret: string, number: number): string {
  const name = `${STEM}${number}X`;
  return secret.match(JWT)?.[0] === secret
    ? `${JWT_HEADER}.${encoded({ exp: Number(FAR_FUTURE_SECONDS) })}.${name}`
    : name;
}

export const hasPlaceholder = (text: string): boolean => text.includes(STEM);

/** In a binary body a placeholder is padded to the length of its secret, and a replayed page sends it back so. */
export const withoutPadding = (text: string): string => text.replace(new RegExp(`(${STEM}\\d+X)X+`, 'g'), '$1');
