const PAGE_BITS = 14;
const PAGE = 1 << PAGE_BITS;

/** A list of numbers that grows by pages. An array would be copied as it grows, and a day's stream has millions of frames. */
export class Column {
  length = 0;
  private readonly pages: (Float64Array | Uint32Array)[] = [];
  private readonly Page: Float64ArrayConstructor | Uint32ArrayConstructor;

  constructor(Page: Column['Page']) {
    this.Page = Page;
  }

  push(value: number): void {
    if (this.length === this.pages.length * PAGE) this.pages.push(new this.Page(PAGE));
    this.set(this.length++, value);
  }

  get(index: number): number {
    return this.pages[index >> PAGE_BITS]?.[index & (PAGE - 1)] ?? 0;
  }

  set(index: number, value: number): void {
    const page = this.pages[index >> PAGE_BITS];
    if (page) page[index & (PAGE - 1)] = value;
  }

  /** Gives the nth smallest. It copies only if they are out of order. */
  sorted(): (index: number) => number {
    let isInOrder = true;
    for (let index = 1; isInOrder && index < this.length; index++) isInOrder = this.get(index - 1) <= this.get(index);
    if (isInOrder) return (index) => this.get(index);
    const all = new Float64Array(this.length);
    for (let index = 0; index < this.length; index++) all[index] = this.get(index);
    all.sort();
    return (index) => all[index] ?? 0;
  }

  /** As big-endian 32-bit fields. */
  words(): Buffer {
    const bytes = Buffer.allocUnsafe(4 * this.length);
    for (let index = 0; index < this.length; index++) bytes.writeUInt32BE(this.get(index), 4 * index);
    return bytes;
  }
}
