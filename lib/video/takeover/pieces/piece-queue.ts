import { isDropped, type Piece } from './piece';

/** Pieces waiting for a connection. Those that come back go first, since the remuxer may be waiting for them. */
export class PieceQueue {
  private readonly returned: Piece[] = [];
  private fresh: Piece[] = [];
  /** `shift` would copy a long array each time. */
  private head = 0;

  add(piece: Piece): void {
    this.fresh.push(piece);
  }

  putBack(piece: Piece): void {
    this.returned.push(piece);
  }

  take(): Piece | undefined {
    for (;;) {
      const piece = this.returned.pop() ?? (this.head < this.fresh.length ? this.fresh[this.head++] : undefined);
      if (this.head === this.fresh.length) [this.fresh, this.head] = [[], 0];
      if (!piece || !isDropped(piece)) return piece;
    }
  }
}
