import type { ElementHandle, Frame } from '@playwright/test';
import { within } from '../../../base/clock';
import { printable } from '../../../base/text/printable';
import { findGates, type Gate, selectorsFor } from '../in-page/gate';
import type { PageFrames } from './page-frames';

const LOOKUP_MS = 600;

export interface GateReport extends Pick<Gate, 'kind' | 'text'> {
  /** As `--play-selector`, it presses the button that leads in. */
  selector?: string;
}

/** The element that a play selector means: its first match, in the first frame where that is visible. */
export async function locate(
  frames: PageFrames,
  selector: string,
): Promise<{ frame: Frame; element: ElementHandle } | undefined> {
  for (const frame of frames.all()) {
    const target = frame.locator(selector).first();
    if (!(await within(LOOKUP_MS, target.isVisible()))) continue;
    const element = await within(LOOKUP_MS, target.elementHandle({ timeout: LOOKUP_MS }));
    if (element) return { frame, element };
  }
  return undefined;
}

export async function isInGate(frames: PageFrames, frame: Frame, element: ElementHandle): Promise<boolean> {
  const isInside = await frames.with(frame, async (dom) =>
    (await dom.evaluateHandle(findGates)).evaluate(
      (gates, node) => gates.some(({ box }) => box.contains(node)),
      element,
    ),
  );
  return Boolean(isInside);
}

async function workingSelector(frames: PageFrames, frame: Frame, button: ElementHandle): Promise<string | undefined> {
  const selectors = await within(LOOKUP_MS, (button as ElementHandle<Element>).evaluate(selectorsFor));
  for (const selector of selectors ?? []) {
    const found = selector === printable(selector) ? await locate(frames, selector) : undefined;
    if (found?.frame !== frame) continue;
    const isButton = button.evaluate((own, node) => own.contains(node), found.element);
    if (await within(LOOKUP_MS, isButton)) return selector;
  }
  return undefined;
}

/** The gate that most likely keeps the visitor from the video, in any frame. */
export async function readGate(frames: PageFrames): Promise<GateReport | undefined> {
  const read = (frame: Frame) =>
    frames.with(frame, async (dom) => {
      const gates = await dom.evaluateHandle(findGates);
      const gate = await gates.evaluate(([first]) => first && { kind: first.kind, text: first.text });
      return gate && { ...gate, frame, button: (await gates.evaluateHandle(([first]) => first?.button)).asElement() };
    });
  const found = await Promise.all(frames.all().map(read));
  const [gate] = ['age', 'login', 'dialog'].flatMap((kind) => found.filter((one) => one?.kind === kind));
  if (!gate) return undefined;
  const { kind, text, frame, button } = gate;
  return { kind, text, selector: button ? await workingSelector(frames, frame, button) : undefined };
}
