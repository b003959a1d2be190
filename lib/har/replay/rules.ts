import { ReeltakeError } from '../../base/errors';
import { displayUrl, printable } from '../../base/text/printable';
import type { Recorded, Recording } from '../format/read';
import { StrictThenLenient } from '../match/either';
import { LenientMatching } from '../match/lenient/lenient';
import type { TestFacts } from '../match/lenient/matcher';
import type { Matching, MatchOptions } from '../match/matching';
import { StrictMatching } from '../match/strict/strict';
import { renewals } from './renewal';

export interface RuleOptions extends MatchOptions, TestFacts {
  /** Makes the replay a rehearsal. Told of each field that is loosened. */
  onLoosen?(line: string): void;
}

/** How a recording is replayed, which follows from its version. */
export interface Rules {
  matching: Matching<Recorded>;
  /** 1 for another tool's too. */
  version: number;
  isStrict: boolean;
  cure: string;
  /** Each difference that was forgiven so far, with its evidence. */
  forgiven: Set<string>;
}

export function rulesFor({ entries, notes, path }: Recording, options: RuleOptions): Rules {
  const version = notes?.version ?? 1;
  const recordedAtMs = Date.parse(notes?.recordedAt ?? '');
  const renewed = renewals(notes?.jwtClaims ?? [], version > 1 ? recordedAtMs : 0);
  const forgiven = new Set<string>();
  // Only a test can be rehearsed.
  const remedy =
    options.specText === undefined
      ? 'name it with --ignore-param, or pass --match lenient'
      : 'replay once with PW_NET_MODE=rehearse';
  const cure = `If the code is unchanged and a value differs on every run, ${remedy}.`;
  const lenient = (): Matching<Recorded> =>
    new LenientMatching(entries, options, renewed, version > 1 ? recordedAtMs : undefined);
  if (version < 3 && options.onLoosen)
    throw new ReeltakeError(
      'bad-recording',
      `${path} cannot be rehearsed, as it is ${notes ? `of version ${version}` : "another tool's"}. Record it again first, with PW_NET_MODE=record.`,
    );
  if (version < 3) return { matching: lenient(), version, isStrict: false, forgiven, cure };
  const onForgive = (line: string): unknown => forgiven.add(line);
  const strict = new StrictMatching(entries, {
    ...options,
    recordedAtMs,
    brought: notes?.brought,
    renewed,
    onForgive,
    cure,
  });
  if ((options.match ?? notes?.match) !== 'lenient')
    return { matching: strict, version, isStrict: true, forgiven, cure };
  const onGuess = ({ method, url }: Recorded): unknown =>
    onForgive(printable(`${method} ${displayUrl(url)}: the option match is "lenient"`));
  return { matching: new StrictThenLenient(strict, lenient(), onGuess), version, isStrict: false, forgiven, cure };
}
