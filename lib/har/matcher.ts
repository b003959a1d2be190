import { isPrivateHost } from '../http/address-guard';
import { hasPlaceholder, PLACEHOLDER } from '../secrets/placeholder';
import { escapeRegExp } from '../text/printable';
import {
  describeRequest,
  fieldsAt,
  keyAt,
  LEVELS,
  type MatchedRequest,
  type MatchOptions,
  type RequestShape,
} from './request-key';

export interface Indexed<Item> {
  item: Item;
  shape: RequestShape;
}

/** A placeholder stands for whatever secret a live client sends in its place. */
export function fitsPattern(recorded: string, actual: string): boolean {
  if (!hasPlaceholder(recorded)) return recorded === actual;
  return new RegExp(`^${recorded.split(PLACEHOLDER).map(escapeRegExp).join('.+')}$`, 's').test(actual);
}

function fitsLoosely(recorded: RequestShape, actual: RequestShape): boolean {
  if (
    recorded.method !== actual.method ||
    recorded.origin !== actual.origin ||
    !fitsPattern(recorded.path, actual.path)
  )
    return false;
  // Some recorders cannot see some request bodies.
  const hasBody = recorded.fields.some(({ place }) => place === 'body');
  const wanted = fieldsAt(recorded, 'tokenless');
  const given = fieldsAt(actual, 'tokenless').filter(({ place }) => hasBody || place !== 'body');
  const isOtherPlaceholder = (value: string, index: number): boolean =>
    hasPlaceholder(value) && value !== wanted[index]?.value;
  if (wanted.length !== given.length || (hasPlaceholder(actual.path) && actual.path !== recorded.path)) return false;
  return given.every(
    ({ name, value }, index) =>
      name === wanted[index]?.name && fitsPattern(wanted[index].value, value) && !isOtherPlaceholder(value, index),
  );
}

/** Finds the recorded requests that a live one stands for. */
export class Matcher<Item extends MatchedRequest> {
  readonly all: Indexed<Item>[];
  private readonly options: MatchOptions;
  private readonly byKey = new Map<string, Item[]>();
  private readonly loose: Indexed<Item>[];
  private readonly origins: Set<string>;

  constructor(items: Item[], options: MatchOptions) {
    this.options = options;
    this.all = items.map((item) => ({ item, shape: describeRequest(item, options) }));
    for (const { item, shape } of this.all) {
      for (const key of LEVELS.map((level) => keyAt(shape, level))) {
        if (!this.byKey.get(key)?.push(item)) this.byKey.set(key, [item]);
      }
    }
    this.loose = this.all.filter(({ shape }) => shape.method !== 'GET' || hasPlaceholder(keyAt(shape, 'tokenless')));
    this.origins = new Set(this.all.map(({ shape }) => shape.origin));
  }

  /** The request as it would have been at recording time. */
  shapeOf(requested: MatchedRequest): RequestShape {
    const shape = describeRequest(requested, this.options);
    return { ...shape, origin: this.recordedOrigin(shape.origin) };
  }

  /** Lists of matches in recorded order, the closest list first. */
  *matches(requested: MatchedRequest): Generator<Item[]> {
    const shape = this.shapeOf(requested);
    for (const level of LEVELS) yield this.byKey.get(keyAt(shape, level)) ?? [];
    yield this.loose.filter((recorded) => fitsLoosely(recorded.shape, shape)).map(({ item }) => item);
  }

  recordedOrigin(origin: string): string {
    if (this.origins.has(origin)) return origin;
    const { host, hostname } = new URL(origin);
    const hostOf = (text: string): string => text.replace(/^\w+:\/\/|\/$/g, '');
    const pair = Object.entries(this.options.hosts ?? {})
      .map((names) => names.map(hostOf))
      .find((names) => names.includes(host) || names.includes(hostname));
    const known = [...this.origins].map((one) => new URL(one));
    if (pair) return known.find((one) => pair.includes(one.host) || pair.includes(one.hostname))?.origin ?? origin;
    // A local server gets another port on each run.
    return (isPrivateHost(hostname) && known.find((one) => one.hostname === hostname)?.origin) || origin;
  }
}
