/** One of Playwright's locator calls. */
export type Target =
  | { by: 'locator' | 'getByTestId' | 'getByPlaceholder' | 'getByText'; text: string }
  | { by: 'getByRole'; text: 'button' | 'link'; name: string };

/** Something that the person did, or a player that started. */
export interface PageStep {
  action: 'click' | 'fill' | 'press' | 'selectOption' | 'played';
  target: Target;
  /** What was typed, the key, or the player's source. */
  value?: string;
  /** Where a link leads. */
  href?: string;
  /** The name of a field that holds a password, a token or part of a login. */
  secret?: string;
  /** It is in a form that has a password field. */
  isOfLogin?: boolean;
  /** Nothing shows that the element reacts to a click. */
  isIdle?: boolean;
}

/** Runs in each frame, and reports each step at once, since the frame may be gone after it. */
export function reportSteps(binding: string): void {
  const report = Reflect.get(window, binding) as (step: PageStep) => Promise<void>;
  const SECRET = /user|login|e-?mail|pass|pwd|otp|one-time|token|secret|2fa|mfa|\bpin\b|key\b|^cc-/i;
  const CONTROL = 'button, a, input, select, textarea, label, summary, [role], [onclick], [tabindex]';
  const isStable = (text: string | null): text is string => Boolean(text) && !/\d{2}|\d.*\d|^:|^[_«]r/.test(text ?? '');
  const isField = (element: Element): element is HTMLInputElement =>
    element.matches(
      'textarea, input:not([type=button], [type=submit], [type=checkbox], [type=radio], [type=image], [type=file])',
    );
  const passwords = new WeakSet<Element>();
  let echoed: Element | null | undefined;

  /** By what is likeliest to be the same on the site's other pages. */
  function targetOf(element: Element): Target {
    const root = element.getRootNode() as Document;
    const unique = (selectors: string[]): Target | undefined =>
      selectors
        .filter((text) => root.querySelectorAll(text).length === 1)
        .map((text): Target => ({ by: 'locator', text }))[0];
    const [testId, name, placeholder] = ['data-testid', 'name', 'placeholder'].map((key) => element.getAttribute(key));
    if (testId && isStable(testId) && unique([`[data-testid="${CSS.escape(testId)}"]`]))
      return { by: 'getByTestId', text: testId };
    const named = unique([
      ...(isStable(element.id) ? [`#${CSS.escape(element.id)}`] : []),
      ...(name && isStable(name) ? [`${element.localName}[name="${CSS.escape(name)}"]`] : []),
    ]);
    if (named) return named;
    if (placeholder) return { by: 'getByPlaceholder', text: placeholder };
    const words = (
      element.ariaLabel ??
      (element.matches('input[type=submit], input[type=button]')
        ? (element as HTMLInputElement).value
        : isField(element)
          ? ''
          : (element.textContent ?? ''))
    )
      .trim()
      .replace(/\s+/g, ' ');
    const heading = document.querySelector('h1')?.textContent?.trim();
    const twins = [...root.querySelectorAll(element.localName)].filter(
      (one) => one.textContent === element.textContent && one.ariaLabel === element.ariaLabel,
    );
    if (
      words &&
      words.length <= 40 &&
      !/\d{2}/.test(words) &&
      !(heading && words.includes(heading)) &&
      twins.length === 1
    ) {
      const role = element.matches('a[href]:not([role])')
        ? 'link'
        : element.matches('button:not([role]), input, [role=button]') && 'button';
      if (role) return { by: 'getByRole', text: role, name: words };
      if (!element.ariaLabel && !element.matches('select, video, audio')) return { by: 'getByText', text: words };
    }
    const path: string[] = [];
    for (let at: Element | null = element; at; at = at.parentElement) {
      const own =
        at.localName +
        [...at.classList]
          .filter(isStable)
          .slice(0, 1)
          .map((one) => `.${CSS.escape(one)}`);
      const peers = [...(at.parentElement?.children ?? [])].filter((one) => one.localName === at?.localName);
      const anchored = unique(
        [...(isStable(at.id) ? [`#${CSS.escape(at.id)}`] : []), own].map((text) => [text, ...path].join(' > ')),
      );
      if (anchored) return anchored;
      path.unshift(peers.length > 1 ? `${at.localName}:nth-of-type(${peers.indexOf(at) + 1})` : at.localName);
    }
    return { by: 'locator', text: path.join(' > ') };
  }

  function send(element: Element, step: Omit<PageStep, 'target'>): void {
    const fields = [...(element.closest('form')?.querySelectorAll('input') ?? [])];
    const isOfLogin = fields.some((one) => one.type === 'password' || passwords.has(one));
    report({ ...step, target: targetOf(element), isOfLogin }).catch(() => {});
  }

  const listen = (type: string, note: (element: Element, event: Event) => void): void =>
    addEventListener(
      type,
      (event) => {
        const [element] = event.composedPath();
        if (element instanceof Element && (event.isTrusted || type !== 'click')) note(element, event);
      },
      true,
    );

  listen('input', (element) => {
    if (element instanceof HTMLSelectElement) send(element, { action: 'selectOption', value: element.value });
    if (!isField(element)) return;
    const { type, name, id, autocomplete, value } = element;
    if (type === 'password') passwords.add(element);
    const isToken = /(?=\S*\d)\S{20}/.test(value);
    const isSecret =
      passwords.has(element) || isToken || [type, name, id, autocomplete].some((word) => SECRET.test(word));
    send(element, { action: 'fill', value, secret: isSecret ? name || id || type : undefined });
  });
  listen('keydown', (element, event) => {
    if ((event as KeyboardEvent).key !== 'Enter' || !isField(element)) return;
    // The browser clicks the form's button by itself.
    echoed = element.form?.querySelector('button:not([type=button]), input[type=submit]');
    send(element, { action: 'press', value: 'Enter' });
  });
  listen('click', (hit) => {
    const element = hit.closest(CONTROL) ?? hit;
    const isEcho = element === echoed;
    echoed = element instanceof HTMLLabelElement ? element.control : undefined;
    // Recon presses play itself, and a second click would pause.
    if (isEcho || isField(element) || hit.matches('video, audio, select, option, html, body')) return;
    const isIdle = !element.matches(CONTROL) && getComputedStyle(hit).cursor !== 'pointer';
    send(element, { action: 'click', href: element instanceof HTMLAnchorElement ? element.href : undefined, isIdle });
  });
  listen('playing', (element) => send(element, { action: 'played', value: (element as HTMLMediaElement).currentSrc }));
}
