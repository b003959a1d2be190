/** Playwright sends the functions of this folder to the page as text, so they can import nothing but types. */

export interface PendingTimer {
  dueAt: number;
  /** A timer of the same length has fired before, so this one is probably polling. */
  repeats: boolean;
  /** Its code sets a source or puts in a player. One that repeats is a countdown; an interval's `dueAt` is infinite. */
  changesSource?: boolean;
}

/** What a script passed to `fetch` or XHR. */
export interface ScriptFetch {
  mode?: string;
  credentials?: string;
  referrerPolicy?: string;
}

export interface PageHooks {
  closedRoots: ShadowRoot[];
  /** Manifests that script built, which never cross the network. */
  inlineManifests: { url: string; text: string }[];
  listensForEnd: boolean;
  /** The sounds that scripts have played, which need not be in the document. */
  sounds: Set<HTMLAudioElement>;
  /** What scripts have given a click listener. */
  clickable: WeakSet<object>;
  /** The long timers, by id. */
  timers: Map<unknown, PendingTimer>;
  hasInterval: boolean;
  /** The latest, by URL. */
  fetches: Map<string, ScriptFetch>;
}

/** Runs before the page's own scripts. It only takes notes: every wrapped call goes through unchanged. */
export function installHooks(): void {
  const key = Symbol.for('reeltake.hooks');
  if (key in window) return;
  const hooks: PageHooks = {
    closedRoots: [],
    inlineManifests: [],
    listensForEnd: false,
    sounds: new Set(),
    clickable: new WeakSet(),
    timers: new Map(),
    hasInterval: false,
    fetches: new Map(),
  };
  // A page may put a polyfill in place of these.
  const [NativeUrl, parses] = [URL, URL.canParse];
  const openedUrls = new WeakMap<object, unknown>();
  const firstDue = new Map<unknown, number>();
  Object.defineProperty(window, key, { value: hooks });

  function observe<Owner, Name extends keyof Owner>(
    owner: Owner,
    name: Name,
    note: (args: unknown[], result: unknown, self: unknown) => void,
  ): void {
    owner[name] = new Proxy(owner[name] as (...args: unknown[]) => unknown, {
      apply(original, self, args) {
        const result = Reflect.apply(original, self, args);
        note(args, result, self);
        return result;
      },
    }) as Owner[Name];
  }

  function noteFetch(target: unknown, settings: ScriptFetch): void {
    const url = target instanceof Request ? target.url : String(target);
    if (/^data:(?!image|font)/.test(url)) hooks.inlineManifests.push({ url, text: '' });
    if (url.startsWith('data:') || !parses(url, document.baseURI)) return;
    hooks.fetches.set(new NativeUrl(url, document.baseURI).href.replace(/#.*/s, ''), settings);
    if (hooks.fetches.size > 500) hooks.fetches.delete(hooks.fetches.keys().next().value ?? '');
  }

  const counts = (callback: unknown): boolean => /--|\+\+|[-+]= ?1/.test(String(callback));

  function changesSource(callback: unknown): boolean {
    const own = typeof callback === 'function' ? Function.prototype.toString.call(callback).slice(0, 2000) : '';
    // A short callback often only calls a global function.
    const called = [...own.slice(0, 200).matchAll(/(?<![.\w$])([\w$]+)\(/g)].map(
      ([, name = '']) => Object.getOwnPropertyDescriptor(window, name)?.value,
    );
    const code = [
      own,
      ...called.map((one) => (typeof one === 'function' ? Function.prototype.toString.call(one) : '')),
    ].join();
    const setsSource = /\bsrc["']?\s*(=(?!=)|[(:,])|\.source\s*=(?!=)|loadSource|switchUrl|switchVideo|<video/i;
    return setsSource.test(code) && !/script|image|img/i.test(code);
  }

  observe(Element.prototype, 'attachShadow', (_, root) => {
    if ((root as ShadowRoot).mode === 'closed') hooks.closedRoots.push(root as ShadowRoot);
  });
  observe(EventTarget.prototype, 'addEventListener', ([type], _, target) => {
    if (type === 'click' && target instanceof Element) hooks.clickable.add(target);
    hooks.listensForEnd ||= type === 'ended' || type === 'timeupdate';
  });
  observe(HTMLMediaElement.prototype, 'play', (_, __, player) => {
    if (player instanceof HTMLAudioElement && hooks.sounds.size < 50) hooks.sounds.add(player);
  });
  observe(window, 'setTimeout', ([callback, ms], id) => {
    if (!(Number(ms) >= 400)) return;
    const dueAt = performance.now() + Number(ms);
    if (!firstDue.has(ms)) firstDue.set(ms, dueAt);
    const repeats = performance.now() >= (firstDue.get(ms) ?? 0);
    hooks.timers.set(id, { dueAt, repeats, changesSource: (!repeats || counts(callback)) && changesSource(callback) });
    hooks.hasInterval ||= repeats;
    for (const [old, timer] of hooks.timers) if (timer.dueAt < performance.now() - 1000) hooks.timers.delete(old);
  });
  observe(window, 'clearTimeout', ([id]) => hooks.timers.delete(id));
  observe(window, 'clearInterval', ([id]) => hooks.timers.delete(id));
  observe(window, 'setInterval', ([callback], id) => {
    hooks.hasInterval = true;
    if (/clearInterval/.test(String(callback)) && counts(callback) && changesSource(callback))
      hooks.timers.set(id, { dueAt: Infinity, repeats: true, changesSource: true });
  });
  observe(URL, 'createObjectURL', async ([blob], url) => {
    if (!(blob instanceof Blob) || blob.size > 32 * 1024 * 1024) return;
    if (/#EXTM3U|<MPD/.test(await blob.slice(0, 1024).text()))
      hooks.inlineManifests.push({ url: String(url), text: await blob.text() });
  });
  observe(window, 'fetch', ([target, init]) => {
    const setting = (name: keyof ScriptFetch): string | undefined =>
      (init as RequestInit | undefined)?.[name] ?? (target instanceof Request ? target[name] : undefined);
    noteFetch(target, {
      mode: setting('mode'),
      credentials: setting('credentials'),
      referrerPolicy: setting('referrerPolicy'),
    });
  });
  observe(XMLHttpRequest.prototype, 'open', ([, url], _, xhr) => openedUrls.set(xhr as object, url));
  observe(XMLHttpRequest.prototype, 'send', (_, __, xhr) => {
    const credentials = (xhr as XMLHttpRequest).withCredentials ? 'include' : 'same-origin';
    noteFetch(openedUrls.get(xhr as object), { credentials });
  });
}
