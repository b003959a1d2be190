import { isRecord, tryJson } from '../../../base/text/json';
import type { Frame } from '../../../web/traffic/call';
import type { Heard, Matchable, MatchedRequest, Matching, MatchOptions, Pair, Translate } from '../matching';
import { Carried } from './carried';
import { generatedPairs } from './generated';
import { fitsPattern, Matcher, type TestFacts } from './matcher';
import { nearestEntries } from './nearest';

/** A field that ties an answer to its question. Clients number them as they go, so they may come in any order. */
const ID_FIELD = /^(id|ref|(req(uest)?|msg|message|call|correlation|invocation)_?id)$/i;

function withoutId(text: string): { rest: string; name?: string; id?: unknown } {
  const json = tryJson(text);
  const name =
    isRecord(json) && ('method' in json || 'type' in json)
      ? Object.keys(json).find((key) => ID_FIELD.test(key))
      : undefined;
  const isCall =
    name && isRecord(json) && (name !== 'id' || 'jsonrpc' in json || 'method' in json || 'payload' in json);
  return isCall ? { rest: JSON.stringify({ ...json, [name]: null }), name, id: json[name] } : { rest: text };
}

/** The rules of versions 1 and 2, and for other tools' HARs. They are frozen: released recordings depend on them. */
export class LenientMatching<Entry extends Matchable> implements Matching<Entry> {
  private readonly matcher: Matcher<Entry>;
  private readonly carried = new Carried();
  private readonly specText?: string;
  /** Undefined for version 1 and other tools, where any message stands for the next one. */
  private readonly recordedAtMs?: number;

  constructor(entries: Entry[], options: MatchOptions & TestFacts, renewed: Pair[], recordedAtMs?: number) {
    this.matcher = new Matcher(entries, options, recordedAtMs);
    this.specText = options.specText;
    this.recordedAtMs = recordedAtMs;
    this.carried.carry(renewed);
  }

  readonly translate: Translate = (bytes, kind) => (kind === 'text' ? this.carried.asLive(bytes) : bytes);

  tiers(requested: MatchedRequest): Iterable<Entry[]> {
    return this.matcher.matches(this.asRecorded(requested));
  }

  accept(entry: Entry, requested: MatchedRequest): Translate | undefined {
    if (!entry.frames) this.carried.carry(this.matcher.freshValues(entry, this.asRecorded(requested)));
    return this.carried.hasFreshValues ? this.translate : undefined;
  }

  hear(entry: Entry, frames: Frame[], message: Pick<Frame, 'payload'>, isTrial = false): Heard | undefined {
    const recorded = this.carried.asRecorded(message.payload);
    const isSame = ({ payload, isText }: Frame): boolean => {
      const encoding = isText || !this.recordedAtMs ? 'utf8' : 'latin1';
      return fitsPattern(payload.toString(encoding), recorded.toString(encoding));
    };
    const same = frames.find(isSame) ?? (this.recordedAtMs ? undefined : frames[0]);
    if (same || isTrial) return same && { frame: same };
    for (const frame of frames.filter(({ isText }) => isText)) {
      const [was, is] = [withoutId(frame.payload.toString()), withoutId(recorded.toString())];
      const isMadeUp = ([old, live]: Pair): boolean => !entry.given?.includes(old) && !this.specText?.includes(live);
      const pairs = fitsPattern(was.rest, is.rest) ? [] : generatedPairs(was.rest, is.rest, this.recordedAtMs ?? 0);
      if (!pairs?.every(isMadeUp)) continue;
      this.carried.carry(pairs);
      return { frame, id: was.name ? { name: was.name, recorded: was.id, live: is.id } : undefined };
    }
    return undefined;
  }

  explain(requested: MatchedRequest): string[] {
    const shapes = this.matcher.all.map(({ shape }) => shape);
    const nearest = nearestEntries(shapes, this.matcher.shapeOf(this.asRecorded(requested)));
    return nearest.length ? ['Nearest entries:', ...nearest.map((line) => `  ${line}`)] : [];
  }

  private asRecorded(requested: MatchedRequest): MatchedRequest {
    const { url, requestBody } = requested;
    const { carried } = this;
    return { ...requested, url: carried.asRecorded(url), requestBody: requestBody && carried.asRecorded(requestBody) };
  }
}
