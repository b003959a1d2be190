import { isUtf8 } from 'node:buffer';
import type { Page } from '@playwright/test';
import { ignore } from '../../../base/errors';
import { filterHeaders, lowerCased } from '../../http/headers';
import type { HeaderMap } from '../../http/types';

/** These say which browser is asking, so they stay the browser's own. */
const isBrowsersOwn = (name: string): boolean => /^(sec-.*|user-agent|priority|dnt|accept-language)$/.test(name);

/** Header values are bytes, held as Latin-1, and CDP takes and gives text in UTF-8. */
function asText(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

/** For `Fetch.continueRequest`: ours, with only what the browser says of itself. */
export function replacedHeaders(browsers: HeaderMap, ours: HeaderMap): { name: string; value: string }[] {
  const all = {
    ...filterHeaders(lowerCased(browsers), isBrowsersOwn),
    ...filterHeaders(ours, (name) => !isBrowsersOwn(name) || name === 'accept-language'),
  };
  return Object.entries(all).map(([name, value]) => ({ name, value: asText(value) }));
}

export interface WireResponse {
  status: number;
  headers: HeaderMap;
}

export interface Exchange {
  /** The URL to fetch. Its fragment, which no server sees, says whose request it is. */
  url: string;
  /** The response as the server sent it. Undefined for one that never crossed the network. */
  response: Promise<WireResponse | undefined>;
  failure: Promise<string>;
  close(): void;
}

interface Pending {
  headers: HeaderMap;
  networkId?: string;
  respond(response: WireResponse | undefined): void;
  fail(reason: string): void;
}

function received(status: number, headers: HeaderMap): WireResponse {
  const asBytes = Object.entries(headers).map(([name, value]) => [name, Buffer.from(value).toString('latin1')]);
  return { status, headers: lowerCased(Object.fromEntries(asBytes)) };
}

/**
 * Sets the headers that a script may not (Cookie, Origin, Referer), and reads those that it cannot see (Set-Cookie,
 * Location). Chromium 156 fails any request whose Origin comes from `setExtraHTTPHeaders`.
 */
export class WireHeaders {
  private readonly byTag = new Map<string, Pending>();
  private readonly byNetworkId = new Map<string, Pending>();
  private nextTag = 0;

  /** Also takes the page past any service worker. Call it before the page navigates. */
  static async open(page: Page): Promise<WireHeaders> {
    const cdp = await page.context().newCDPSession(page);
    await cdp.send('Network.enable', { maxTotalBufferSize: 0, maxResourceBufferSize: 0 });
    await cdp.send('Network.setBypassServiceWorker', { bypass: true });
    const wire = new WireHeaders();
    const { byTag, byNetworkId } = wire;
    cdp.on('Fetch.requestPaused', ({ requestId, networkId = '', request }) => {
      const pending = byTag.get(request.urlFragment ?? '');
      if (pending) byNetworkId.set(networkId, Object.assign(pending, { networkId }));
      const sending = pending
        ? cdp.send('Fetch.continueRequest', { requestId, headers: replacedHeaders(request.headers, pending.headers) })
        : cdp.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
      // Chromium refuses a header that it cannot send, and would leave the request waiting.
      sending
        .catch(() => cdp.send('Fetch.failRequest', { requestId, errorReason: 'Failed' }))
        .catch(ignore('failing a request whose headers could not be set'));
    });
    cdp.on('Network.responseReceivedExtraInfo', ({ requestId, statusCode, headers }) => {
      if (statusCode >= 200) byNetworkId.get(requestId)?.respond(received(statusCode, headers));
    });
    cdp.on('Network.responseReceived', ({ requestId, hasExtraInfo }) => {
      if (!hasExtraInfo) byNetworkId.get(requestId)?.respond(undefined);
    });
    cdp.on('Network.requestWillBeSent', ({ requestId, redirectResponse, redirectHasExtraInfo }) => {
      if (redirectResponse && !redirectHasExtraInfo)
        byNetworkId.get(requestId)?.respond(received(redirectResponse.status, redirectResponse.headers));
    });
    cdp.on('Network.loadingFailed', ({ requestId, errorText }) => byNetworkId.get(requestId)?.fail(errorText));
    const patterns = (['XHR', 'Fetch'] as const).map((resourceType) => ({ resourceType }));
    await cdp.send('Fetch.enable', { patterns });
    return wire;
  }

  begin(url: string, headers: HeaderMap): Exchange {
    const tag = `#${this.nextTag++}`;
    const pending: Pending = { headers, respond: () => {}, fail: () => {} };
    this.byTag.set(tag, pending);
    return {
      url: url.replace(/#.*/s, '') + tag,
      response: new Promise((respond) => Object.assign(pending, { respond })),
      failure: new Promise((fail) => Object.assign(pending, { fail })),
      close: () => {
        this.byTag.delete(tag);
        this.byNetworkId.delete(pending.networkId ?? '');
      },
    };
  }
}
