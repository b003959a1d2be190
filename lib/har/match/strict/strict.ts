import { displayUrl, printable, shorten } from '../../../base/text/printable';
import { cookiePairs } from '../../../web/http/cookies/cookie';
import type { HeaderMap } from '../../../web/http/types';
import type { Frame } from '../../../web/traffic/call';
import type { Variations } from '../../format/notes';
import { rpcIds } from '../../replay/json-rpc';
import { isSecretParam, looksRandom } from '../../secrets/finding/names';
import { hasPlaceholder } from '../../secrets/placeholder';
import { distance } from '../distance';
import type { Asker, Heard, Matchable, MatchedRequest, Matching, MatchOptions, Pair, Translate } from '../matching';
import { Origins } from '../origins';
import { isWrite } from '../writes';
import { Bindings, Substitutions } from './bindings';
import { Comparison, type Difference, type Evidence } from './compare';
import { countingHeaders, unlikeness } from './headers';
import { holesIn } from './holes';
import { noncesOf } from './nonces';
import { headerPart, messageParts, type Part, requestShape, type Shape } from './parts';
import { loosenAll } from './rehearsal';
import { isTimeLike } from './times';

export interface StrictSetting extends MatchOptions {
  recordedAtMs: number;
  brought?: string[];
  /** What a miss advises, where a value may only differ from run to run. */
  cure: string;
  /** JWT claims, with those that stand in for them now that they would have expired. */
  renewed?: Pair[];
  /** Present in a rehearsal. Told of each field that is loosened. */
  onLoosen?(line: string): void;
  onForgive?(line: string): void;
}

const HIDDEN_BODY = /^(body|header content-type)/;

/** A JWT's claims may have been renewed. */
const cookieKey = (name: string, value: string): string => `${name}=${value.replace(/eyJ[\w-]+\.[\w-]+\./, '')}`;

function shown(part: Part | undefined, other: Part | undefined): string {
  const { name = '', value = '', type } = part ?? {};
  // Names only decide what is safe to print.
  const isSecret =
    isSecretParam(name.replace(/.*[ .]/, '')) || looksRandom(value) || hasPlaceholder(other?.value ?? '');
  if (isSecret || type === 'bytes' || type === 'file') return '(hidden)';
  return type === 'string' ? JSON.stringify(shorten(value, 40)) : value;
}

function describe({ name, recorded, live, why }: Difference): string {
  if (!recorded || !live) return `it ${recorded ? 'also has' : 'has no'} ${name}`;
  if (why) return `the ${name} that was sent ${why}`;
  return name === 'path'
    ? 'its path differs'
    : `its ${name} is ${shown(recorded, undefined)}, not ${shown(live, recorded)}`;
}

/** Two requests are the same if they are equal, or if each difference has evidence. */
export class StrictMatching<Entry extends Matchable> implements Matching<Entry> {
  private readonly setting: StrictSetting;
  private readonly evidence: Evidence;
  private readonly origins: Origins;
  private readonly shapes: Map<Entry, Shape>;
  private readonly byPath = new Map<string, Entry[]>();
  /** The entries whose path has a hole. */
  private readonly patterned: Entry[] = [];
  private readonly places: Map<Entry, number>;
  private readonly answered = new Set<Entry>();
  /** The cookies that this replay has set by a page or a write, which later requests must therefore carry. */
  private readonly setCookies = new Set<string>();
  /** Each cookie that it has set in any way, as `name=value`. */
  private readonly cookiesGiven = new Set<string>();
  private readonly bindings = new Bindings();
  private readonly renewals = new Substitutions();

  constructor(entries: Entry[], setting: StrictSetting) {
    this.setting = setting;
    this.origins = new Origins(
      entries.map(({ url }) => url),
      setting.hosts,
    );
    this.shapes = new Map(entries.map((entry) => [entry, requestShape(entry)]));
    this.places = new Map(entries.map((entry, place) => [entry, place]));
    for (const [entry, { path }] of this.shapes) {
      if (holesIn(path, entry.varies?.path).length) this.patterned.push(entry);
      else if (!this.byPath.get(path)?.push(entry)) this.byPath.set(path, [entry]);
    }
    const nonces = noncesOf(entries);
    const { recordedAtMs, brought, renewed = [] } = setting;
    this.evidence = {
      options: setting,
      bindings: this.bindings,
      recordedAtMs,
      brought: new Set(brought),
      isNonce: (value) => nonces.has(value),
    };
    for (const pair of renewed) this.renewals.add(pair);
  }

  readonly translate: Translate = (bytes, kind) =>
    kind === 'script'
      ? bytes
      : this.bindings.substitutions.apply(this.renewals.apply(bytes, kind === 'binary'), kind === 'binary');

  tiers(requested: MatchedRequest, asker: Asker): Entry[][] {
    const shape = this.liveShape(requested);
    const near = [...(this.byPath.get(shape.path) ?? []), ...this.patterned].sort(
      (a, b) => (this.places.get(a) ?? 0) - (this.places.get(b) ?? 0),
    );
    const compared = this.atAddress(near, shape)
      .map((entry) => ({ entry, comparison: this.compare(entry, shape, requested, asker) }))
      .filter(({ comparison }) => !comparison.differences.length);
    // A read that was signed anew each time in the recording may be signed anew once more.
    const signatures = new Set(compared.map(({ comparison }) => comparison.reboundSecrets.join()));
    const isSignedAnew = !isWrite(requested) && !signatures.has('') && signatures.size > 1;
    const fitting = compared.filter(({ comparison }) => isSignedAnew || !comparison.reboundSecrets.length);
    if (asker === 'page' && fitting.every(({ comparison }) => comparison.rebound) && this.rehearse(shape, requested))
      return this.tiers(requested, asker);
    const isKnown = ({ comparison }: (typeof fitting)[number]): boolean => !comparison.fresh && !comparison.rebound;
    const hasKnown = fitting.some((one) => isKnown(one) && one.entry.status && !one.entry.media && !one.entry.lane);
    const costs = fitting
      .filter((one) => !hasKnown || isKnown(one) || one.entry.media)
      // A generated value that several requests share must be the one that was sent before.
      .filter(({ entry, comparison }) => !comparison.rebound || !this.breaksBinding(entry, comparison))
      .map(({ entry, comparison }) => ({
        entry,
        cost:
          100 * comparison.rebound +
          10 * Math.sign(comparison.fresh) +
          (asker === 'page' ? unlikeness(entry, requested.requestHeaders) : 0),
      }));
    return [...new Set(costs.map(({ cost }) => cost))]
      .sort((a, b) => a - b)
      .map((least) => costs.flatMap(({ entry, cost }) => (cost === least ? [entry] : [])));
  }

  accept(entry: Entry, requested: MatchedRequest, asker: Asker): Translate | undefined {
    const shape = this.liveShape(requested);
    const comparison = this.compare(entry, shape, requested, asker);
    if (shape.origin !== new URL(requested.url.replace(/^ws/, 'http')).origin)
      this.setting.onForgive?.(`${new URL(requested.url).host}: its origin is mapped to ${shape.origin}`);
    const own = this.learn(comparison, this.nameOf(entry));
    this.answered.add(entry);
    for (const [name, value] of cookiePairs('set-cookie', entry.headers['set-cookie'] ?? '')) {
      if (entry.type === 'document' || isWrite(entry)) this.setCookies.add(name);
      this.cookiesGiven.add(cookieKey(name, this.translate(Buffer.from(value), 'text').toString()));
    }
    if (own.isEmpty && this.bindings.substitutions.isEmpty && this.renewals.isEmpty) return undefined;
    // A script changes only by its own request's values, as a JSONP callback's name, since it may be pinned by its hash.
    return (bytes, kind) => this.translate(own.apply(bytes, kind === 'binary'), kind);
  }

  hear(entry: Entry, frames: Frame[], message: Omit<Frame, 'direction'>, isTrial = false): Heard | undefined {
    const live = messageParts(message);
    const indexOf = (frame: Frame): number => entry.frames?.indexOf(frame) ?? -1;
    const compare = (frame: Frame, isThorough = false): Comparison =>
      new Comparison(this.evidence, entry.frameVaries?.[indexOf(frame)]).of(messageParts(frame), live, isThorough);
    let best: { frame: Frame; comparison: Comparison } | undefined;
    for (const frame of frames) {
      const comparison = compare(frame);
      if (comparison.differences.length || comparison.reboundSecrets.length) continue;
      if (!best || !comparison.rebound) best = { frame, comparison };
      if (!comparison.rebound) break;
    }
    for (const frame of best || isTrial || !this.setting.onLoosen ? [] : frames) {
      const { differences } = compare(frame, true);
      const varies = loosenAll(differences, entry.frameVaries?.[indexOf(frame)], this.bindings.pairs);
      if (!varies || !differences.length || differences.some(({ name }) => name === 'head')) continue;
      entry.frameVaries = { ...entry.frameVaries, [indexOf(frame)]: varies };
      for (const { name } of differences)
        this.setting.onLoosen?.(`${this.nameOf(entry)}, message ${indexOf(frame) + 1}: ${name}`);
      best = { frame, comparison: compare(frame) };
      break;
    }
    if (!best) return undefined;
    if (!isTrial) this.learn(best.comparison, `a message to ${this.nameOf(entry)}`);
    const [recorded, id] = [best.frame, message].map(({ payload, isText }) => (isText ? rpcIds(payload) : []));
    return {
      frame: best.frame,
      id: id?.length === 1 ? { name: 'id', recorded: recorded?.[0], live: id[0] } : undefined,
    };
  }

  explain(requested: MatchedRequest): string[] {
    const shape = this.liveShape(requested);
    const nearest = [...this.shapes]
      .map(([entry, own]) => ({
        entry,
        own,
        cost: entry.varies?.path
          ? Math.min(1, distance(own, shape)) + distance({ ...own, path: shape.path }, shape)
          : distance(own, shape),
      }))
      .sort((a, b) => a.cost - b.cost)
      .slice(0, 20)
      .map((near) => ({ ...near, comparison: this.compare(near.entry, shape, requested, 'page', true) }))
      .sort((a, b) => a.cost + a.comparison.differences.length / 10 - b.cost - b.comparison.differences.length / 10);
    const lines = nearest.map(({ entry, own, comparison: { differences, reboundSecrets, rebound } }) => {
      const found = [
        ...(['method', 'origin'] as const).filter((key) => own[key] !== shape[key]).map((key) => `its ${key} differs`),
        ...differences.map(describe),
        ...(reboundSecrets.length || (rebound && !differences.length)
          ? ['a secret or a generated value is not the one that was sent before']
          : []),
      ];
      return printable(
        `  ${own.method} ${displayUrl(entry.url)}: ${found.slice(0, 3).join('; ') || 'the same address'}`,
      );
    });
    const isCurable = this.atAddress(
      nearest.map(({ entry }) => entry),
      shape,
    ).some((entry) => this.looseningFor(entry, shape, requested));
    return [
      ...(lines.length ? ['Nearest entries:', ...[...new Set(lines)].slice(0, 3)] : []),
      ...(isCurable ? [this.setting.cure] : []),
    ];
  }

  private nameOf({ method, url }: Entry): string {
    return `${method} ${displayUrl(url)}`;
  }

  private liveShape(requested: MatchedRequest): Shape {
    const shape = requestShape(requested);
    return { ...shape, origin: this.origins.recordedOrigin(shape.origin) };
  }

  private atAddress(entries: Entry[], { method, origin }: Shape): Entry[] {
    return entries.filter(
      (entry) => this.shapes.get(entry)?.method === method && this.shapes.get(entry)?.origin === origin,
    );
  }

  private compare(
    entry: Entry,
    live: Shape,
    { requestHeaders }: MatchedRequest,
    asker: Asker,
    isThorough = false,
  ): Comparison {
    const isMedia = Boolean(asker === 'lane' || entry.media || entry.lane);
    const isSeen = ({ name }: Part): boolean => !entry.hiddenBody || !HIDDEN_BODY.test(name);
    const [was, is] = isMedia ? [[], []] : countingHeaders(entry, requestHeaders, this.setting.require);
    const recorded = [...(this.shapes.get(entry)?.parts ?? []).filter(isSeen), ...was];
    const comparison = new Comparison(this.evidence, entry.varies, isMedia).of(
      recorded,
      [...live.parts.filter(isSeen), ...is],
      isThorough,
    );
    if (entry.hiddenBody) comparison.forgiven.set('body', 'the browser did not show it');
    if (!isMedia && !this.setting.ignore?.includes('cookie'))
      comparison.differences.push(...this.cookieDifferences(entry, requestHeaders));
    return comparison;
  }

  private cookieDifferences(
    { broughtCookies = [], issuedCookies = [] }: Entry,
    { cookie = '' }: HeaderMap,
  ): Difference[] {
    const sent = cookiePairs('cookie', cookie);
    return [...broughtCookies, ...issuedCookies.filter((name) => this.setCookies.has(name))].flatMap(
      (name): Difference | [] => {
        const values = sent.flatMap(([own, value]) => (own === name && value ? value : []));
        const part = headerPart('cookie', name);
        if (!values.length) return { name: `cookie ${name}`, recorded: part };
        const isAsIssued =
          broughtCookies.includes(name) || values.some((value) => this.cookiesGiven.has(cookieKey(name, value)));
        return isAsIssued
          ? []
          : { name: `cookie ${name}`, recorded: part, live: part, why: 'is not the secret that the server issued' };
      },
    );
  }

  /** An entry may be asked again with a new value, as a repeated write is. It may not stand in for another's value. */
  private breaksBinding(entry: Entry, { binds }: Comparison): boolean {
    const isRandom = (value: string): boolean => value.length >= 8 && !hasPlaceholder(value) && !isTimeLike(value);
    return !this.answered.has(entry) || !isWrite(entry)
      ? binds.some((pair) => isRandom(pair[0]) && this.bindings.stateOf(pair) === 'other')
      : false;
  }

  private learn({ binds, pairs, forgiven }: Comparison, name: string): Substitutions {
    const own = new Substitutions();
    for (const pair of binds) this.bindings.bind(pair);
    for (const pair of pairs) for (const substitutions of [own, this.bindings.substitutions]) substitutions.add(pair);
    for (const [part, why] of forgiven) this.setting.onForgive?.(printable(`${name}: ${part}: ${why}`));
    return own;
  }

  private looseningFor(
    entry: Entry,
    shape: Shape,
    requested: MatchedRequest,
  ): { varies: Variations; names: string[] } | undefined {
    // A script or a picture that the recording lacks is not one that it has.
    const isData = /xhr|fetch|document|websocket|eventsource|ping|other/.test(entry.type ?? '');
    const { differences } = this.compare(entry, shape, requested, 'page', true);
    const isFixed = differences.some(({ name }) => name === 'path') && !isData;
    const varies = differences.length && !isFixed && loosenAll(differences, entry.varies, this.bindings.pairs);
    return varies ? { varies, names: differences.map(({ name }) => name) } : undefined;
  }

  /** Loosens the nearest entry that has not been asked for yet, and its repeats. Returns whether there was one. */
  private rehearse(shape: Shape, requested: MatchedRequest): boolean {
    const { onLoosen } = this.setting;
    const unasked = onLoosen
      ? this.atAddress([...this.shapes.keys()], shape).filter((entry) => !this.answered.has(entry))
      : [];
    const [best] = unasked
      .flatMap((entry) => {
        const found = this.looseningFor(entry, shape, requested);
        return found ? { entry, ...found, cost: found.names.length + (found.names.includes('path') ? 100 : 0) } : [];
      })
      .sort((a, b) => a.cost - b.cost);
    if (!best || JSON.stringify(best.varies) === JSON.stringify(best.entry.varies)) return false;
    const keyOf = (entry: Entry): string => JSON.stringify(this.shapes.get(entry)?.parts);
    for (const entry of unasked.filter((one) => keyOf(one) === keyOf(best.entry))) {
      entry.varies = { ...entry.varies, ...best.varies };
      const listed = this.byPath.get(this.shapes.get(entry)?.path ?? '') ?? [];
      if (best.varies.path && listed.includes(entry)) this.patterned.push(...listed.splice(listed.indexOf(entry), 1));
    }
    for (const name of best.names) onLoosen?.(printable(`${this.nameOf(best.entry)}: ${name}`));
    return true;
  }
}
