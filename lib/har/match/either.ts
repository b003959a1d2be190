import type { Asker, Heard, Matchable, MatchedRequest, Matching, Translate } from './matching';

/** `match: 'lenient'` on a recording of version 3: what the evidence does not match is left to the old rules. */
export class StrictThenLenient<Entry extends Matchable> implements Matching<Entry> {
  private readonly strict: Matching<Entry>;
  private readonly lenient: Matching<Entry>;
  /** The rules that gave the latest tier. A request is matched and accepted in one go. */
  private current: Matching<Entry>;
  private readonly onGuess: (entry: Entry) => void;

  constructor(strict: Matching<Entry>, lenient: Matching<Entry>, onGuess: (entry: Entry) => void) {
    [this.strict, this.lenient, this.current, this.onGuess] = [strict, lenient, strict, onGuess];
  }

  readonly translate: Translate = (bytes, kind) => this.lenient.translate(this.strict.translate(bytes, kind), kind);

  *tiers(requested: MatchedRequest, asker: Asker): Iterable<Entry[]> {
    for (const rules of [this.strict, this.lenient]) {
      this.current = rules;
      yield* rules.tiers(requested, asker);
    }
  }

  accept(entry: Entry, requested: MatchedRequest, asker: Asker): Translate {
    if (this.current === this.lenient) this.onGuess(entry);
    const own = this.current.accept(entry, requested, asker);
    return (bytes, kind) => this.translate(own?.(bytes, kind) ?? bytes, kind);
  }

  hear(...heard: Parameters<Matching<Entry>['hear']>): Heard | undefined {
    return this.strict.hear(...heard) ?? this.lenient.hear(...heard);
  }

  explain(requested: MatchedRequest): string[] {
    return this.strict.explain(requested);
  }
}
