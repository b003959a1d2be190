import { base64Cores, base64Texts, editBase64 } from './encodings/base64';
import { PIECE_LENGTH, Pieces } from './encodings/pieces';
import { type Finder, Replacer, replaceFound } from './encodings/replacer';
import { anySpelling, disguises, hashesOf, spellings, withoutEscapes } from './encodings/spellings';
import { isReplaceable } from './finding/judge';
import type { SecretKind } from './finding/kinds';
import { looksRandom } from './finding/names';
import { BARE_PLACEHOLDER, fitted, placeholderFor } from './placeholder';

/** Each costs a pass over every body. */
const MAX_SPELLING_PATTERNS = 20;
const RANDOM_RUN = /[A-Za-z\d]{16,256}/g;

/** The stretches of a secret that chance made. A name, a time or base64 of JSON inside it is in other data too. */
function randomStretches(secret: string, kind: SecretKind): string[] {
  // A key in DER shares its header and its modulus with the public key.
  if (kind === 'private key' && /^M[A-I]/.test(secret)) return [];
  return secret
    .split(/[^\w+/=-]+/)
    .filter(
      (stretch) =>
        looksRandom(stretch.replace(/[-_/]/g, '')) &&
        !base64Texts(stretch).some((text) => text.startsWith('{')) &&
        !/^[A-Za-z][a-z]+(-[a-z\d]+)*-[a-z]{4,}(-[a-z\d]+)*$/.test(stretch),
    );
}

/** The secrets that are replaced everywhere, in every spelling that we know, each by a placeholder of its own. */
export class Dictionary {
  /** By placeholder. */
  readonly kinds = new Map<string, SecretKind>();
  /** The placeholders that have been written. */
  readonly used = new Set<string>();
  /** Of each JWT, in base64url. */
  readonly jwtClaims = new Set<string>();
  private readonly whole = new Replacer();
  /** Secrets in the middle of longer base64. */
  private readonly cores = new Replacer();
  private readonly pieces = new Pieces();
  private readonly patterns: [RegExp, string][] = [];

  add(secret: string, kind: SecretKind): void {
    const placeholder = placeholderFor(secret, this.kinds.size + 1);
    this.kinds.set(placeholder, kind);
    // A key may be shown again line by line.
    const lines = kind === 'private key' ? secret.split(/\s+|\\+[rn]/).filter(({ length }) => length >= 16) : [];
    for (const one of [secret, ...lines]) this.spell(one, kind, placeholder);
    if (/[^\w.-]/.test(secret) && secret.length < 200 && this.patterns.length < MAX_SPELLING_PATTERNS)
      this.patterns.push([anySpelling(secret), placeholder]);
  }

  /** Its header and claims stay for the page to read. Without its signature it opens nothing. */
  addJwt(jwt: string): void {
    const [header, claims = '', signature = ''] = jwt.split('.');
    if (this.whole.find(jwt)?.length === jwt.length) return;
    const placeholder = `${BARE_PLACEHOLDER}${this.kinds.size + 1}X`;
    const kept = `${header}.${claims}.${placeholder}`;
    this.jwtClaims.add(claims);
    this.kinds.set(kept, 'JWT signature');
    this.whole.add(jwt, kept);
    if (isReplaceable(signature, 'JWT signature')) this.spell(signature, 'JWT signature', placeholder);
  }

  /** Random-looking values that hold a known secret, as a token holds the last eight characters that name it. */
  valuesAround(text: string): string[] {
    if (!this.whole.find(text, 0, true)) return [];
    return (
      withoutEscapes(text)
        .replace(/\\[nrt]/g, ' ')
        .match(RANDOM_RUN) ?? []
    ).filter((run) => {
      const found = looksRandom(run) && this.whole.find(run, 0, true);
      const rest = found ? run.slice(0, found.at) + run.slice(found.at + found.length) : '';
      return rest.length >= 6 && !/^[A-Z]?[a-z]+\d*$/.test(rest) && !base64Texts(run).length;
    });
  }

  replace(text: string, depth = 0): string {
    let replaced = this.replaceBy(this.whole, text);
    for (const [pattern, placeholder] of this.patterns)
      replaced = replaced.replace(pattern, () => this.used.add(placeholder) && placeholder);
    if (depth <= 1) replaced = editBase64(replaced, (inner) => this.replace(inner, depth + 1));
    return this.replaceBy(this.pieces, this.replaceBy(this.cores, replaced));
  }

  /** For bytes as Latin-1, whose length must stay the same. */
  replaceInPlace(bytes: string): string {
    const written = (to: string, length: number): string => {
      this.used.add(to);
      return fitted(to, length);
    };
    return [this.whole, this.cores, this.pieces].reduce((text, finder) => replaceFound(text, finder, written), bytes);
  }

  /** The placeholder of the first secret of which the text holds a long stretch, and that stretch. */
  *findAll(text: string): Generator<{ to: string; written: string }> {
    for (const finder of [this.whole, this.cores, this.pieces]) {
      for (let found = finder.find(text); found; found = finder.find(text, found.at + found.length))
        yield { to: found.to, written: text.slice(found.at, found.at + found.length) };
    }
  }

  private replaceBy(finder: Finder, text: string): string {
    return replaceFound(text, finder, (to) => this.used.add(to) && to);
  }

  private spell(secret: string, kind: SecretKind, placeholder: string): void {
    for (const spelling of spellings(secret)) this.whole.add(spelling, placeholder);
    for (const core of base64Cores(secret)) this.cores.add(core, BARE_PLACEHOLDER);
    const stretches = randomStretches(secret, kind);
    // A replayed client makes its piece or its hash of the placeholder, so those stand for any value.
    const part = BARE_PLACEHOLDER;
    for (const stretch of stretches) this.pieces.add(stretch, part);
    // A playlist may have ten thousand of these, which no page disguises.
    if (kind === 'URL signature') return;
    const hashes = kind === 'password' || kind === 'named value' ? hashesOf(secret) : [];
    for (const spelling of [...(secret.length >= 8 ? disguises(secret) : []), ...hashes])
      this.whole.add(spelling, part);
    const wide = (text: string): string => Buffer.from(text, 'utf16le').toString('latin1');
    this.whole.add(wide(secret), wide(fitted(placeholder, secret.length)));
    for (const stretch of stretches) {
      for (const spelling of spellings(stretch).slice(1)) this.pieces.add(spelling, part, 16);
      for (const core of base64Cores(stretch)) this.pieces.add(core, BARE_PLACEHOLDER, 16);
      for (const hex of disguises(stretch).slice(0, 2)) this.pieces.add(hex, part, 2 * PIECE_LENGTH);
    }
  }
}
