import { MIB } from '../../base/limits';
import { escapeRegExp } from '../../base/text/printable';
import type { Call } from '../../web/traffic/call';

const LARGEST_SEARCHED = 8 * MIB;

export const holds = (call: Call | undefined, value: string): boolean =>
  Boolean(call?.body && call.body.length < LARGEST_SEARCHED && call.body.includes(value)) ||
  Boolean(call?.headers.location?.includes(value));

/** Whether a response has the value as a value of its own, and not as a key or inside a word. */
export function echoes(call: Call, value: string): boolean {
  if (!holds(call, value)) return false;
  return new RegExp(`(?<![A-Za-z\\d])${escapeRegExp(value)}(?![A-Za-z\\d]|"\\s*:)`).test(
    `${call.headers.location} ${call.body}`,
  );
}

/** Tells whether the server had said a value before the client did. */
export class Served {
  /** In order. */
  private readonly texts: { order: number; bytes: Buffer }[];
  private readonly firstOrders = new Map<string, number>();

  constructor(calls: Call[]) {
    this.texts = calls
      .flatMap(({ answerOrder = Infinity, type, headers, body, frames = [] }) => [
        { order: answerOrder, bytes: Buffer.from(Object.values(headers).join('\n')) },
        ...(body && body.length < LARGEST_SEARCHED && !/image|font|media/.test(type)
          ? [{ order: answerOrder, bytes: body }]
          : []),
        ...frames.flatMap(({ direction, order = 0, payload }) =>
          direction === 'received' ? { order, bytes: payload } : [],
        ),
      ])
      .sort((a, b) => a.order - b.order);
  }

  /** Ask in order: a value is looked for only in what came before the first place at which it is asked about. */
  had(value: string, order: number): boolean {
    const first =
      this.firstOrders.get(value) ??
      this.texts.find((text) => text.order >= order || text.bytes.includes(value))?.order ??
      Infinity;
    // A value that the client said first stays the client's, however often it comes back.
    this.firstOrders.set(value, first < order ? first : Infinity);
    return first < order;
  }
}
