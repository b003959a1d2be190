/** Playwright sends the functions of this folder to the page as text, so they can import nothing but types. */

export interface PendingTimer {
  dueAt: number;
  /** One of the same length has fired before, so it is more likely a poll than a plan. */
  repeats: boolean;
}

export interface PageHooks {
  closedRoots: ShadowRoot[];
  /** Manifests that script built, which never cross the network. */
  inlineManifests: { url: string; text: string }[];
  listensForEnd: boolean;
  /** The long timers, by id. */
  timers: Map<unknown, PendingTimer>;
  hasInterval: boolean;
}

/** Runs before the page's own scripts. It only takes notes: every wrapped call goes through unchanged. */
export function installHooks(): void {
  const key = Symbol.for('reeltake.hooks');
  if (key in window) return;
  const hooks: PageHooks = {
    closedRoots: [],
    inlineManifests: [],
    listensForEnd: false,
    timers: new Map(),
    hasInterval: false,
  };
  const firstDue = new Map<unknown, number>();
  Object.defineProperty(window, key, { value: hooks });

  function observe<Owner, Name extends keyof Owner>(
    owner: Owner,
    name: Name,
    note: (args: unknown[], result: unknown) => void,
  ): void {
    owner[name] = new Proxy(owner[name] as (...args: unknown[]) => unknown, {
      apply(original, self, args) {
        const result = Reflect.apply(original, self, args);
        note(args, result);
        return result;
      },
    }) as Owner[Name];
  }

  function noteDataUrl(target: unknown): void {
    const url = target instanceof Request ? target.url : String(target);
    if (/^data:(?!image|font)/.test(url)) hooks.inlineManifests.push({ url, text: '' });
  }

  observe(Element.prototype, 'attachShadow', (_, root) => {
    if ((root as ShadowRoot).mode === 'closed') hooks.closedRoots.push(root as ShadowRoot);
  });
  observe(EventTarget.prototype, 'addEventListener', ([type]) => {
    hooks.listensForEnd ||= type === 'ended' || type === 'timeupdate';
  });
  observe(window, 'setTimeout', ([, ms], id) => {
    if (!(Number(ms) >= 400)) return;
    const dueAt = performance.now() + Number(ms);
    if (!firstDue.has(ms)) firstDue.set(ms, dueAt);
    const repeats = performance.now() >= (firstDue.get(ms) ?? 0);
    hooks.timers.set(id, { dueAt, repeats });
    hooks.hasInterval ||= repeats;
    for (const [old, timer] of hooks.timers) if (timer.dueAt < performance.now() - 1000) hooks.timers.delete(old);
  });
  observe(window, 'clearTimeout', ([id]) => hooks.timers.delete(id));
  observe(window, 'setInterval', () => {
    hooks.hasInterval = true;
  });
  observe(URL, 'createObjectURL', async ([blob], url) => {
    if (!(blob instanceof Blob) || blob.size > 32 * 1024 * 1024) return;
    if (/#EXTM3U|<MPD/.test(await blob.slice(0, 1024).text()))
      hooks.inlineManifests.push({ url: String(url), text: await blob.text() });
  });
  observe(window, 'fetch', ([target]) => noteDataUrl(target));
  observe(XMLHttpRequest.prototype, 'open', ([, url]) => noteDataUrl(url));
}
