import type { BrowserContext } from '@playwright/test';
import { within } from '../../../base/clock';
import { throwIfBug } from '../../../base/errors';
import { type Cookie, isSendable } from '../../http/cookies/cookie';
import { hasRawBytes, isReportedAs } from '../../http/cookies/cookie-bytes';
import { type CookieJar, mergeCookies } from '../../http/cookies/cookie-jar';
import { allowsThirdPartyCookies } from './third-party-cookies';

/** Asking the browser for each of ten thousand segments would cost more than fetching them. */
const FRESH_MS = 500;

/** One cookie that the browser rejects must not cost the others. */
export async function addCookies(context: BrowserContext, cookies: Cookie[]): Promise<void> {
  if (!cookies.length) return;
  await context
    .addCookies(cookies)
    .catch(() => Promise.allSettled(cookies.map((cookie) => context.addCookies([cookie]))));
}

/** Playwright cannot carry bytes that are not UTF-8, so a cookie that we hold with such bytes keeps them. */
function restoreRawBytes(reported: Cookie[], held: Cookie[]): Cookie[] {
  const raw = held.filter(({ name, value }) => hasRawBytes(name + value));
  return reported.map((cookie) => {
    const original = raw.find(
      ({ name, value, domain, path }) =>
        domain === cookie.domain &&
        path === cookie.path &&
        isReportedAs(name, cookie.name) &&
        isReportedAs(value, cookie.value),
    );
    return original ? { ...cookie, name: original.name, value: original.value } : cookie;
  });
}

/** The context's cookies, with a copy that serves before there is a browser and after it has crashed. */
export class ContextJar implements CookieJar {
  private cookies: Cookie[];
  private context?: BrowserContext;
  private reading?: { at: number; done: Promise<void> };
  private attaching?: Promise<void>;
  private thirdParty?: Promise<boolean>;

  constructor(cookies: Cookie[] = [], context?: BrowserContext) {
    this.cookies = cookies.filter(isSendable);
    this.context = context;
  }

  get isAttached(): boolean {
    return this.context !== undefined;
  }

  /** A new context is given the cookies held so far. */
  async attach(context: BrowserContext): Promise<void> {
    if (context !== this.context) {
      this.attaching = addCookies(context, this.cookies);
      this.context = context;
    }
    await this.attaching;
  }

  /** Returns the function that forgets any cookie added since. */
  checkpoint(): () => void {
    const { cookies } = this;
    return () => {
      this.cookies = cookies;
    };
  }

  /** The page may just have been given a cookie. */
  expire(): void {
    this.reading = undefined;
  }

  async all(): Promise<Cookie[]> {
    await this.attaching;
    const { context } = this;
    if (context && performance.now() - (this.reading?.at ?? -Infinity) > FRESH_MS) {
      const done = within(2000, context.cookies()).then((cookies) => {
        if (cookies) this.cookies = restoreRawBytes(cookies, this.cookies);
      });
      this.reading = { at: performance.now(), done };
    }
    await this.reading?.done;
    return this.cookies;
  }

  allowsThirdParty(): Promise<boolean> {
    if (!this.context) return Promise.resolve(false);
    this.thirdParty ??= allowsThirdPartyCookies(this.context).catch((error) => {
      this.thirdParty = undefined;
      return throwIfBug(error) ?? false;
    });
    return this.thirdParty;
  }

  async add(cookies: Cookie[]): Promise<void> {
    if (this.context) await within(2000, addCookies(this.context, cookies));
    this.cookies = mergeCookies(this.cookies, cookies);
  }
}
