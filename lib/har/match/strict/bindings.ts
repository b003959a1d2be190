import { isUtf8 } from 'node:buffer';
import { escapeHtml } from '../../../base/text/printable';
import { editBase64 } from '../../secrets/encodings/base64';
import { type Finder, Replacer, replaceFound } from '../../secrets/encodings/replacer';
import { fitted, hasPlaceholder } from '../../secrets/placeholder';
import type { Pair } from '../matching';

/** A shorter value is in too many places by chance to follow it. */
const SHORTEST_FOLLOWED = 4;
/** A longer one is itself wherever it stands, even inside a word. */
const SHORTEST_UNBOUNDED = 10;

const SPELLINGS: ((text: string) => string)[] = [
  String,
  (text) => JSON.stringify(text).slice(1, -1),
  (text) => encodeURIComponent(Buffer.from(text).toString()),
  (text) => new URLSearchParams({ '': text }).toString().slice(1),
  escapeHtml,
];

/** Puts live values in place of recorded ones. */
export class Substitutions {
  isEmpty = true;
  private readonly inText = new Replacer();
  private readonly inBytes = new Replacer();

  add([recorded, live]: Pair): void {
    if (recorded === live || /^[0.-]+$/.test(recorded)) return;
    this.isEmpty = false;
    for (const spell of SPELLINGS) this.inText.add(spell(recorded), spell(live));
    const padded = hasPlaceholder(recorded) ? fitted(recorded, live.length) : recorded;
    if (padded.length === live.length) this.inBytes.add(padded, live);
  }

  apply(bytes: Buffer, isBinary: boolean): Buffer {
    if (this.isEmpty) return bytes;
    if (isBinary || !isUtf8(bytes)) return Buffer.from(this.inBytes.replace(bytes.toString('latin1')), 'latin1');
    const finder: Finder = {
      find: (text, start) => {
        for (let found = this.inText.find(text, start); found; found = this.inText.find(text, found.at + 1)) {
          const around = text.charAt(found.at - 1) + text.charAt(found.at + found.length);
          if (found.length >= SHORTEST_UNBOUNDED || !/[A-Za-z\d]/.test(around)) return found;
        }
        return undefined;
      },
    };
    // A nonce comes back inside a JWT's claims.
    const inner = editBase64(bytes.toString(), (text) => replaceFound(text, finder));
    return Buffer.from(replaceFound(inner, finder));
  }
}

/** The live value for which each recorded one stands, throughout a replay. */
export class Bindings {
  readonly substitutions = new Substitutions();
  private readonly live = new Map<string, string>();
  private readonly recorded = new Map<string, string>();

  get pairs(): Pair[] {
    return [...this.live];
  }

  /** `taken` says that the live value stands for another recorded one, and `other` the reverse. */
  stateOf([recorded, live]: Pair): 'same' | 'fresh' | 'taken' | 'other' {
    if (this.live.get(recorded) === live) return 'same';
    if (this.live.has(recorded)) return this.recorded.has(live) ? 'taken' : 'other';
    return this.recorded.has(live) ? 'taken' : 'fresh';
  }

  has(recorded: string): boolean {
    return this.live.has(recorded);
  }

  bind([recorded, live]: Pair): void {
    if (recorded.length < SHORTEST_FOLLOWED || this.live.has(recorded)) return;
    this.live.set(recorded, live);
    if (!this.recorded.has(live)) this.recorded.set(live, recorded);
  }
}
