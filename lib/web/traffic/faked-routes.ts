import type { BrowserContext, Page, Request, Route } from '@playwright/test';

type Handler = Parameters<Page['route']>[1];

/** Tells of each request that a route answers or aborts. Playwright's events show those as if a server had. */
export function watchFakes(target: BrowserContext | Page, onFake: (request: Request) => void): void {
  const [route, unroute] = [target.route.bind(target), target.unroute.bind(target)];
  const wrappers = new WeakMap<Handler, Handler>();
  const watched = new WeakSet<Route>();
  const watch = (one: Route): Route => {
    if (watched.has(one)) return one;
    watched.add(one);
    const [fulfill, abort] = [one.fulfill.bind(one), one.abort.bind(one)];
    one.fulfill = (options) => {
      onFake(one.request());
      return fulfill(options);
    };
    one.abort = (code) => {
      onFake(one.request());
      return abort(code);
    };
    return one;
  };
  target.route = (url, handler, options) => {
    const wrapper: Handler = wrappers.get(handler) ?? ((one, request) => handler(watch(one), request));
    wrappers.set(handler, wrapper);
    return route(url, wrapper, options);
  };
  target.unroute = (url, handler) => unroute(url, handler && (wrappers.get(handler) ?? handler));
}
