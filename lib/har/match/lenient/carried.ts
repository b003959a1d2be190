import { isUtf8 } from 'node:buffer';
import { escapeRegExp } from '../../../base/text/printable';
import type { Pair } from '../matching';

function replaceAll(text: string, replacements: Map<string, string>): string {
  if (!replacements.size) return text;
  const names = [...replacements.keys()].sort((a, b) => b.length - a.length).map(escapeRegExp);
  return text.replace(
    new RegExp(`(?<![A-Za-z\\d])(?:${names.join('|')})(?![A-Za-z\\d])`, 'g'),
    (found) => replacements.get(found) ?? found,
  );
}

/** A page that sends a fresh value with each heartbeat must not make every response slower to rewrite. */
const MAX_CARRIED = 500;

/** The fresh values that stand for recorded ones. */
export class Carried {
  private readonly live = new Map<string, string>();
  private readonly recorded = new Map<string, string>();

  get hasFreshValues(): boolean {
    return this.live.size > 0;
  }

  carry(pairs: Pair[]): void {
    for (const [was, is] of pairs) {
      if (this.live.has(was) || this.live.size >= MAX_CARRIED) continue;
      for (const spell of [String, encodeURIComponent]) {
        this.live.set(spell(was), spell(is));
        this.recorded.set(spell(is), spell(was));
      }
    }
  }

  /** A request's text as it was when recorded. */
  asRecorded<Text extends string | Buffer>(text: Text): Text {
    return this.translate(text, this.recorded);
  }

  /** A response's text as it would be in this run. */
  asLive<Text extends string | Buffer>(text: Text): Text {
    return this.translate(text, this.live);
  }

  private translate<Text extends string | Buffer>(text: Text, replacements: Map<string, string>): Text {
    if (typeof text === 'string') return replaceAll(text, replacements) as Text;
    return replacements.size && isUtf8(text) ? (Buffer.from(replaceAll(text.toString(), replacements)) as Text) : text;
  }
}
