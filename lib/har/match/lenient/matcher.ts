import { escapeRegExp, percentDecoded } from '../../../base/text/printable';
import type { EntryNotes } from '../../format/notes';
import { hasPlaceholder, PLACEHOLDER } from '../../secrets/placeholder';
import type { MatchedRequest, MatchOptions, Pair } from '../matching';
import { Origins } from '../origins';
import { generatedLooking, generatedPairs, isSameMoment } from './generated';
import { describeRequest, type Field, fieldsAt, keyAt, LEVELS, type Level, type RequestShape } from './request-key';
import { isWriteByName } from './writes';

export interface Indexed<Item> {
  item: Item;
  shape: RequestShape;
}

/** A placeholder stands for whatever secret a live client sends in its place. */
export function fitsPattern(recorded: string, actual: string): boolean {
  if (!hasPlaceholder(recorded)) return recorded === actual;
  return new RegExp(`^${recorded.split(PLACEHOLDER).map(escapeRegExp).join('.+')}$`, 's').test(actual);
}

function fitsLoosely(recorded: RequestShape, actual: RequestShape, mayHideBody: boolean): boolean {
  if (
    recorded.method !== actual.method ||
    recorded.origin !== actual.origin ||
    !fitsPattern(recorded.path, actual.path)
  )
    return false;
  // Some recorders cannot see some request bodies.
  const hasBody = !mayHideBody || recorded.fields.some(({ place }) => place === 'body');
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

const REQUEST_ID = /(^|\.)(req(uest)?|correlation|trace)[_-]?id$/i;

const isGiven = ({ given }: Pick<EntryNotes, 'given'>, value: string): boolean => Boolean(given?.includes(value));

/** A time matches another only if both are as far from their runs' clocks. */
function hasSameTimes(recorded: RequestShape | undefined, actual: RequestShape, recordedAtMs: number): boolean {
  const [was, is] = [recorded, actual].map((shape) => shape?.fields.filter(({ isTime }) => isTime) ?? []);
  const isSame = ({ name, value }: Field, index: number): boolean =>
    name === is?.[index]?.name && (value === is[index].value || isSameMoment(value, is[index].value, recordedAtMs));
  return was?.length === is?.length && Boolean(was?.every(isSame));
}

function hasSameUploads(recorded: RequestShape | undefined, actual: RequestShape, recordedAtMs: number): boolean {
  return (recorded?.uploads ?? []).every((was, index) => {
    const is = actual.uploads?.[index] ?? '';
    return !was || !is || was === is || (!was.startsWith('#') && generatedPairs(was, is, recordedAtMs));
  });
}

/** The path and field values in which two requests of one form differ. Undefined if their forms differ. */
function differingTexts(recorded: RequestShape, actual: RequestShape, level: Level | 'none'): Pair[] | undefined {
  const [was = [], is = []] = [recorded, actual].map((shape) =>
    level === 'none' ? shape.fields : fieldsAt(shape, level),
  );
  if (was.length !== is.length || was.some(({ name }, index) => name !== is[index]?.name)) return undefined;
  const pairs: Pair[] = [
    [percentDecoded(recorded.path), percentDecoded(actual.path)],
    ...was.map(({ value }, index): Pair => [value, is[index]?.value ?? '']),
  ];
  return pairs.filter(([a, b]) => !fitsPattern(a, b));
}

export interface TestFacts {
  /** The source of the running spec. A value that it spells out was not generated. */
  specText?: string;
}

/** Finds the recorded requests that a live one stands for. */
export class Matcher<Item extends MatchedRequest & Pick<EntryNotes, 'hiddenBody' | 'given'>> {
  readonly all: Indexed<Item>[];
  private readonly options: MatchOptions & TestFacts;
  private readonly byKey = new Map<string, Item[]>();
  private readonly loose: Indexed<Item>[];
  private readonly origins: Origins;

  private readonly shapes: Map<Item, RequestShape>;
  /** Undefined for a recording of version 1 or of another tool, which is matched as it always was. */
  private readonly recordedAtMs?: number;
  private written?: string;

  constructor(items: Item[], options: MatchOptions & TestFacts, recordedAtMs?: number) {
    this.options = options;
    this.recordedAtMs = recordedAtMs;
    this.all = items.map((item) => ({ item, shape: describeRequest(item, options, recordedAtMs !== undefined) }));
    this.shapes = new Map(this.all.map(({ item, shape }) => [item, shape]));
    for (const { item, shape } of this.all) {
      for (const key of LEVELS.map((level) => keyAt(shape, level))) {
        if (!this.byKey.get(key)?.push(item)) this.byKey.set(key, [item]);
      }
    }
    this.loose = this.all.filter(({ shape }) => shape.method !== 'GET' || hasPlaceholder(keyAt(shape, 'tokenless')));
    this.origins = new Origins(
      items.map(({ url }) => url),
      options.hosts,
    );
  }

  /** The request as it would have been at recording time. */
  shapeOf(requested: MatchedRequest): RequestShape {
    const shape = describeRequest(requested, this.options, this.recordedAtMs !== undefined);
    return { ...shape, origin: this.origins.recordedOrigin(shape.origin) };
  }

  /** Lists of matches in recorded order, the closest list first. */
  *matches(requested: MatchedRequest): Generator<Item[]> {
    const shape = this.shapeOf(requested);
    const { recordedAtMs } = this;
    const agreesBeyondKey = (item: Item): boolean =>
      recordedAtMs === undefined ||
      [hasSameTimes, hasSameUploads].every((agrees) => agrees(this.shapes.get(item), shape, recordedAtMs));
    for (const level of LEVELS) yield (this.byKey.get(keyAt(shape, level)) ?? []).filter(agreesBeyondKey);
    yield this.loose
      .filter((recorded) =>
        fitsLoosely(recorded.shape, shape, recordedAtMs === undefined || Boolean(recorded.item.hiddenBody)),
      )
      .map(({ item }) => item)
      .filter(agreesBeyondKey);
    if (recordedAtMs !== undefined)
      yield this.all
        .filter((recorded) => this.fitsFreshly(recorded, shape))
        .map(({ item }) => item)
        .filter(agreesBeyondKey);
  }

  /** The generated values that a request has in place of a recorded one's. */
  freshValues(item: Item, requested: MatchedRequest): Pair[] {
    const recorded = this.shapes.get(item);
    if (!recorded || this.recordedAtMs === undefined) return [];
    const found = differingTexts(recorded, this.shapeOf(requested), 'none') ?? [];
    return found
      .flatMap(([was, is]) => generatedPairs(was, is, this.recordedAtMs ?? 0) ?? [])
      .filter(([was]) => !isGiven(item, was));
  }

  /** It differs only by values that the test made up: to write them, or to ask about them before it does. */
  private fitsFreshly({ item, shape: recorded }: Indexed<Item>, actual: RequestShape): boolean {
    if (recorded.method !== actual.method || recorded.origin !== actual.origin || actual.method === 'DELETE')
      return false;
    const pairs = differingTexts(recorded, actual, 'tokenless')?.map(([was, is]) =>
      generatedPairs(was, is, this.recordedAtMs ?? 0),
    );
    if (!pairs) return false;
    this.written ??= this.all
      .flatMap((one) =>
        one.shape.fields
          .filter(({ name }) => REQUEST_ID.test(name) || isWriteByName(one.item))
          .flatMap(({ value }) => generatedLooking(value).filter((token) => !isGiven(one.item, token))),
      )
      .join(' ');
    const isMadeUp = ([was, is]: Pair): boolean =>
      !this.options.specText?.includes(is) &&
      (isWriteByName(item) ? !isGiven(item, was) : Boolean(this.written?.includes(was)));
    return pairs.every((list) => list?.every(isMadeUp));
  }
}
