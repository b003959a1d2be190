import type { Variations } from '../../format/notes';
import { withoutEscapes } from '../../secrets/encodings/spellings';
import { isEpoch } from '../../secrets/finding/names';
import { BARE_NUMBER, FAR_FUTURE_SECONDS, hasPlaceholder, withoutPadding } from '../../secrets/placeholder';
import type { MatchOptions, Pair } from '../matching';
import type { Bindings } from './bindings';
import { fill, type Hole, holesIn, timeFormatOf } from './holes';
import { insideBase64, type Part } from './parts';
import { CLOCK_SLACK_MS, isSameTime, TIME_FORMATS } from './times';

export interface Evidence {
  options: MatchOptions;
  bindings: Bindings;
  recordedAtMs: number;
  /** The placeholders of secrets that the client brought. The server issued the others. */
  brought: Set<string>;
  /** Whether a generated value is in only one read, where it busts a cache and means nothing. */
  isNonce(value: string): boolean;
}

export interface Difference {
  name: string;
  recorded?: Part;
  live?: Part;
  why?: string;
}

/** How a live request or message stands to a recorded one. */
export class Comparison {
  /** What nothing explains. With any of these, the two are not the same. */
  readonly differences: Difference[] = [];
  /** The evidence for each part that differs and is forgiven. */
  readonly forgiven = new Map<string, string>();
  /** Values that must stand for one another from now on. */
  readonly binds: Pair[] = [];
  /** Values to put in responses. */
  readonly pairs: Pair[] = [];
  /** How many values are new, and how many stand in for one that another already does. */
  fresh = 0;
  rebound = 0;
  /** The placeholders among the latter. */
  readonly reboundSecrets: string[] = [];
  private readonly evidence: Evidence;
  private readonly varies: Variations;
  /** A player may ask for media under any of its tokens, and a lane reuses the page's values. */
  private readonly isMedia: boolean;

  constructor(evidence: Evidence, varies: Variations = {}, isMedia = false) {
    this.evidence = evidence;
    this.varies = varies;
    this.isMedia = isMedia;
  }

  /** With `isThorough` it goes on past the first difference. */
  of(recorded: Part[], live: Part[], isThorough = false): this {
    const unmatched = new Map(live.map((part) => [part.name, part]));
    for (const part of recorded) {
      this.compare(part, unmatched.get(part.name));
      unmatched.delete(part.name);
      if (this.differences.length && !isThorough) return this;
    }
    for (const part of unmatched.values()) this.compare(undefined, part);
    return this;
  }

  private compare(recorded: Part | undefined, live: Part | undefined): void {
    const { name = '', aliases = [], protocol } = recorded ?? live ?? {};
    const { ignore = [], require = [] } = this.evidence.options;
    const isRequired = aliases.slice(1).some((alias) => require.includes(alias));
    const isEqual = recorded?.value === live?.value && recorded?.type === live?.type;
    const waiver = aliases.some((alias) => ignore.includes(alias))
      ? 'the option ignore names it'
      : !isRequired && protocol;
    // A call with no id is a notification, which is another request.
    if (waiver && (waiver !== 'a JSON-RPC id' || (recorded && live))) {
      if (!isEqual) this.forgiven.set(name, waiver);
      return;
    }
    // A recorded file does not expire.
    if (this.isMedia && !live && recorded?.value.startsWith(FAR_FUTURE_SECONDS))
      return void this.forgiven.set(name, "a token's expiry");
    const why = recorded && live && recorded.type === live.type ? this.mismatch(recorded, live, isRequired) : '';
    if (why !== undefined) this.differences.push({ name, recorded, live, why });
  }

  /** Undefined if the values agree, and otherwise the reason, where there is more to say than that they differ. */
  private mismatch(recorded: Part, live: Part, isRequired: boolean): string | undefined {
    const { name, value, type } = recorded;
    const holes = holesIn(value, isRequired ? [] : this.varies[name]);
    if (value === live.value && !holes.length) return undefined;
    // The browser may not show a file's content, or may show it as text.
    if (type === 'file' && (!value || value.includes('\xef\xbf\xbd')))
      return void this.forgiven.set(name, 'the browser did not show it');
    // A token's expiry was moved where the page read it.
    if (live.value.startsWith(FAR_FUTURE_SECONDS) && isEpoch(value) && !holes.length)
      return void this.forgiven.set(name, "a token's expiry");
    if (!holes.length) {
      const [was, is] = [insideBase64(recorded), insideBase64(live)];
      return was && is ? this.mismatch(was, is, isRequired) : '';
    }
    const values = fill(value, holes, live.value, type === 'bytes' || type === 'file');
    if (!values) return value === live.value ? undefined : '';
    for (const [index, hole] of holes.entries()) {
      const pair: Pair = [value.slice(hole.start, hole.end), values[index] ?? ''];
      if (name === 'path' && pair[1].includes('/') && hole.kind !== 'secret') return '';
      const why = hole.kind === 'secret' ? this.secret(name, pair) : this.generated(name, hole, pair);
      if (why !== undefined) return why;
    }
    // A short value is followed with the rest of its field, or with its key.
    const key = `"${recorded.aliases.at(-1)}":`;
    if (type === 'string' && value.length < 200 && !hasPlaceholder(value) && name !== 'path')
      this.pairs.push([value, live.value]);
    if (type === 'number' && value.length < 4) this.pairs.push([key + value, key + live.value]);
    return undefined;
  }

  private secret(name: string, [written, live]: Pair): string | undefined {
    const { bindings, brought } = this.evidence;
    // A JWT's claims may have been renewed, or given this run's nonce.
    const [placeholder = '', sent = ''] = [written, live].map((text) =>
      withoutPadding(text).replace(/^eyJ[\w-]+\.[\w-]+\./, ''),
    );
    const isNumbered = /\dX$|^\d+$/.test(placeholder) && placeholder !== BARE_NUMBER;
    if (isNumbered && !brought.has(placeholder) && !this.isMedia)
      return sent === placeholder ? undefined : 'is not the secret that the server issued';
    if (written !== live) this.forgiven.set(name, 'a secret was replaced there');
    if (written !== live) this.fresh++;
    if (!isNumbered || this.isMedia) return undefined;
    const pair: Pair = [placeholder, withoutEscapes(live)];
    if (bindings.stateOf(pair) === 'same') this.fresh -= Number(written !== live);
    else if (bindings.has(placeholder) || this.binds.some(([was, is]) => was === placeholder && is !== pair[1]))
      this.reboundSecrets.push(placeholder);
    else if (bindings.stateOf(pair) === 'taken') this.rebound++;
    this.binds.push(pair);
    if (!written.startsWith('eyJ')) this.pairs.push(pair);
    return undefined;
  }

  private generated(name: string, { kind }: Hole, pair: Pair): string | undefined {
    const { bindings, recordedAtMs, isNonce } = this.evidence;
    const [recorded, live] = pair;
    const format = timeFormatOf(kind);
    if (format && recorded !== live) {
      const { read } = TIME_FORMATS[format];
      const isNear = (ms: number): boolean => Math.abs(read(live) - ms) < CLOCK_SLACK_MS;
      const fits = kind.startsWith('now')
        ? isNear(Date.now())
        : kind.startsWith('faked')
          ? isNear(read(recorded))
          : isSameTime(format, recorded, live, recordedAtMs);
      if (!fits) return 'is not as far from its run as the recorded time was';
    }
    if (recorded !== live) this.forgiven.set(name, evidenceFor(kind));
    if (kind === 'expiry') return undefined;
    this.pairs.push(pair);
    const state = this.isMedia || isNonce(recorded) ? 'fresh' : bindings.stateOf(pair);
    const isSplit = recorded.length >= 8 && this.binds.some(([was, is]) => was === recorded && is !== live);
    // Two readings of the clock, or two small numbers, may be equal in one run and not in the next.
    const mayCoincide = format || kind.startsWith('rehearsal') || recorded.length < 8;
    if ((state === 'taken' || isSplit) && !mayCoincide) return 'holds a value that was generated for something else';
    if (state === 'taken' || state === 'other') this.rebound++;
    if (state === 'fresh' && recorded !== live) this.fresh++;
    if (!this.isMedia && !isNonce(recorded)) this.binds.push(pair);
    return undefined;
  }
}

function evidenceFor(kind: Hole['kind']): string {
  if (/^(clock|now|faked)/.test(kind)) return 'it is the clock';
  if (kind === 'expiry') return "a token's expiry";
  return kind.startsWith('rehearsal')
    ? 'it differed in a rehearsal'
    : `it came from ${kind.replace(/: (.*)/, ', as $1')}`;
}
