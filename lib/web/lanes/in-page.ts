/** The browser lane's half that runs in the helper page. Playwright sends it as text, so it can import nothing. */

export interface Opened {
  status: number;
  headers: [string, string][];
}

/** One request's share of a batch. */
export interface Share {
  id: number;
  bytes: number;
  ended: boolean;
  error?: string;
}

export interface Courier {
  /** A redirect is not followed, and has status 0. */
  open(id: number, url: string, init: Pick<RequestInit, 'headers' | 'credentials'>): Promise<Opened>;
  arrives(id: number, bytes: number, withinMs: number): Promise<boolean>;
  cancel(id: number): void;
  /** Saves what has arrived for these requests as one download, and says whose bytes lie where in it. */
  ship(ids: number[], waitMs: number): Promise<Share[]>;
  /** Saves the Blob at a URL as a download, and gives its size. */
  shipBlob(url: string): Promise<number>;
}

export function createCourier(bufferBytes: number): Courier {
  interface Transfer {
    controller: AbortController;
    chunks: Uint8Array<ArrayBuffer>[];
    bytes: number;
    ended: boolean;
    error?: string;
    resume?: () => void;
  }
  const transfers = new Map<number, Transfer>();
  let wake: (() => void) | undefined;
  let lastUrl = '';

  async function pump(transfer: Transfer, body: Response['body']): Promise<void> {
    try {
      const reader = body?.getReader();
      for (let step = await reader?.read(); step?.value; step = await reader?.read()) {
        transfer.chunks.push(step.value);
        transfer.bytes += step.value.length;
        wake?.();
        if (transfer.bytes >= bufferBytes) {
          await new Promise<void>((resolve) => {
            transfer.resume = resolve;
          });
        }
      }
    } catch (error) {
      transfer.error = String(error);
    }
    transfer.ended = true;
    wake?.();
  }

  function save(parts: BlobPart[]): number {
    const blob = new Blob(parts, { type: 'application/octet-stream' });
    if (!blob.size) return 0;
    URL.revokeObjectURL(lastUrl);
    lastUrl = URL.createObjectURL(blob);
    Object.assign(document.createElement('a'), { href: lastUrl, download: 'batch.bin' }).click();
    return blob.size;
  }

  return {
    async open(id, url, init) {
      const transfer: Transfer = { controller: new AbortController(), chunks: [], bytes: 0, ended: false };
      transfers.set(id, transfer);
      const { signal } = transfer.controller;
      const response = await fetch(url, { ...init, cache: 'no-store', redirect: 'manual', signal });
      void pump(transfer, response.body);
      return { status: response.status, headers: [...response.headers] };
    },
    async arrives(id, bytes, withinMs) {
      const dueAt = performance.now() + withinMs;
      const hasArrived = (): boolean => (transfers.get(id)?.bytes ?? 0) >= bytes;
      while (!hasArrived() && performance.now() < dueAt) await new Promise((resolve) => setTimeout(resolve, 10));
      return hasArrived();
    },
    cancel(id) {
      const transfer = transfers.get(id);
      transfer?.controller.abort();
      transfer?.resume?.();
      transfers.delete(id);
    },
    async ship(ids, waitMs) {
      const hasNews = (id: number): boolean => Boolean(transfers.get(id)?.bytes || transfers.get(id)?.ended);
      if (!ids.some(hasNews)) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          setTimeout(resolve, waitMs);
        });
      }
      const parts: Uint8Array<ArrayBuffer>[][] = [];
      const shares: Share[] = [];
      for (const [id, transfer] of transfers) {
        if (!ids.includes(id) || !hasNews(id)) continue;
        const { bytes, ended, error } = transfer;
        shares.push({ id, bytes, ended, error });
        parts.push(transfer.chunks.splice(0));
        transfer.bytes = 0;
        transfer.resume?.();
        if (ended) transfers.delete(id);
      }
      save(parts.flat());
      return shares;
    },
    shipBlob: async (url) => save([await (await fetch(url)).blob()]),
  };
}
