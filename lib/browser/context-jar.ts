import type { BrowserContext } from '@playwright/test';
import { within } from '../clock';
import type { Cookie } from '../http/cookie';
import { type CookieJar, mergeCookies } from '../http/cookie-jar';

/** Asking the browser for each of ten thousand segments would cost more than fetching them. */
const FRESH_MS = 500;

/** One cookie that the browser rejects must not cost the others. */
export async function addCookies(context: BrowserContext, cookies: Cookie[]): Promise<void> {
  if (!cookies.length) return;
  await context
    .addCookies(cookies)
    .catch(() => Promise.allSettled(cookies.map((cookie) => context.addCookies([cookie]))));
}

/** The context's cookies, with a copy that serves before there is a browser and after it has crashed. */
export class ContextJar implements CookieJar {
  private cookies: Cookie[];
  private context?: BrowserContext;
  private reading?: { at: number; done: Promise<void> };

  private attaching?: Promise<void>;

  constructor(cookies: Cookie[] = [], context?: BrowserContext) {
    this.cookies = cookies;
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
        this.cookies = cookies ?? this.cookies;
      });
      this.reading = { at: performance.now(), done };
    }
    await this.reading?.done;
    return this.cookies;
  }

  async add(cookies: Cookie[]): Promise<void> {
    if (this.context) await within(2000, addCookies(this.context, cookies));
    this.cookies = mergeCookies(this.cookies, cookies);
  }
}
