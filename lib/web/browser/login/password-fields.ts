import { randomUUID } from 'node:crypto';
import type { BrowserContext } from '@playwright/test';

/** `key` is one keystroke, `whole` a paste or a fill, and `done` means that the field was left or sent. */
type Step = 'key' | 'whole' | 'done';

/** Runs in each frame. It reports every step at once, since the frame may be gone before a later one. */
function reportPasswords(binding: string): void {
  const report = Reflect.get(window, binding) as (field: number, value: string, step: Step) => Promise<void>;
  Object.defineProperty(window, binding, { enumerable: false });
  const fields = new WeakMap<EventTarget, number>();
  const note = (target: EventTarget | undefined, step: Step): void => {
    if (!(target instanceof HTMLInputElement)) return;
    if (target.type !== 'password' && !fields.has(target) && !/-password/.test(target.autocomplete)) return;
    if (!fields.has(target)) fields.set(target, Math.random());
    report(fields.get(target) ?? 0, target.value, step).catch(() => {});
  };
  const onEvent = (event: Event): void => {
    const [target] = event.composedPath();
    const { inputType = '', data } = event as InputEvent;
    if (target instanceof HTMLFormElement) for (const input of Array.from(target.elements)) note(input, 'done');
    else if (event.type === 'input')
      note(target, data?.length === 1 || /^delete|Composition/.test(inputType) ? 'key' : 'whole');
    else if (event.type !== 'keydown' || (event as KeyboardEvent).key === 'Enter') note(target, 'done');
  };
  const listen = (root: EventTarget): void => {
    for (const type of ['input', 'focusout', 'keydown', 'submit', 'formdata'])
      root.addEventListener(type, onEvent, true);
  };
  // A "show password" button makes it a text field.
  const types = new MutationObserver((changes) => {
    for (const { target, oldValue } of changes)
      if (oldValue === 'password' && !fields.has(target)) fields.set(target, Math.random());
  });
  const watchTypes = (root: Node): void =>
    types.observe(root, { subtree: true, attributeFilter: ['type'], attributeOldValue: true });
  listen(window);
  watchTypes(document);
  // `document.open` removes the window's listeners.
  new MutationObserver(() => listen(window)).observe(document, { childList: true });
  // From outside a closed shadow root, an event does not show its target.
  Element.prototype.attachShadow = new Proxy(Element.prototype.attachShadow, {
    apply(attach, host, args): ShadowRoot {
      const root: ShadowRoot = Reflect.apply(attach, host, args);
      if (root.mode === 'closed') listen(root);
      watchTypes(root);
      return root;
    },
  });
}

/**
 * Calls `onValue` with each finished value of a password field, in any frame or shadow root.
 * The function that it returns finishes the values that are still being typed.
 */
export async function watchPasswords(context: BrowserContext, onValue: (value: string) => void): Promise<() => void> {
  const binding = `__reeltake${randomUUID().slice(0, 8)}`;
  const typing = new Map<unknown, string>();
  const finish = (field: unknown): void => {
    const value = typing.get(field);
    typing.delete(field);
    if (value) onValue(value);
  };
  await context.exposeFunction(binding, (field: unknown, value: unknown, step: Step) => {
    if (typeof value !== 'string') return;
    const before = typing.get(field) ?? '';
    const isSameValue = step === 'key' ? Math.abs(value.length - before.length) <= 1 : value === before;
    if (!isSameValue) finish(field);
    typing.set(field, value);
    if (step === 'done') finish(field);
  });
  await context.addInitScript(reportPasswords, binding);
  return () => [...typing.keys()].forEach(finish);
}
