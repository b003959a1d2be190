import type { ElementHandle } from '@playwright/test';
import { ignore } from '../../base/errors';

const CLICK_MS = 600;
const MOST_BUTTONS = 8;

/** Sent to the page as text. Whether a pointer in the middle of the picture meets the browser's own controls. */
function hasNativeControls(player: HTMLMediaElement): boolean {
  const { x, y, width, height } = player.getBoundingClientRect();
  return (
    player.controls && (player.getRootNode() as Document).elementFromPoint(x + width / 2, y + height / 2) === player
  );
}

/** Sent to the page as text. The buttons that lie on the player or beside it, nearest to its lower left corner first. */
function buttonsNear(player: HTMLMediaElement): Element[] {
  const own = player.getBoundingClientRect();
  const distanceOf = (button: Element): number => {
    const { x, y, width } = button.getBoundingClientRect();
    const isNear = width > 0 && x > own.left - 100 && x < own.right + 100 && y > own.top - 100 && y < own.bottom + 150;
    return isNear ? Math.hypot(x - own.left, y - own.bottom) : Infinity;
  };
  return [...document.querySelectorAll('button, [role=button], input[type=button]')]
    .filter((button) => distanceOf(button) < Infinity && !(button as HTMLButtonElement).form)
    .sort((a, b) => distanceOf(a) - distanceOf(b));
}

/** Whether a viewer can pause a video that started by itself: by a click on it, or on a button near it. */
export async function canPause(player: ElementHandle<HTMLMediaElement>): Promise<boolean> {
  if (await player.evaluate(hasNativeControls)) return true;
  const pauses = async (target: ElementHandle): Promise<boolean> => {
    await player.evaluate((one) => void one.play().catch(() => {}));
    await target.click({ timeout: CLICK_MS, noWaitAfter: true, force: true }).catch(ignore('clicking a control'));
    // A player waits to see whether it was a double click.
    return player.evaluate(async (one, waitMs) => {
      for (const end = performance.now() + waitMs; !one.paused && performance.now() < end; )
        await new Promise((resolve) => setTimeout(resolve, 25));
      return one.paused;
    }, CLICK_MS);
  };
  if (await pauses(player)) return true;
  const buttons = await (await player.evaluateHandle(buttonsNear)).getProperties();
  for (const button of [...buttons.values()].slice(0, MOST_BUTTONS))
    if (await pauses(button as ElementHandle)) return true;
  return false;
}
