import type { Frame, Request } from '@playwright/test';
import { pageOf } from './helper-pages';

export function frameOf(request: Request): Frame | undefined {
  return pageOf(request) && request.frame();
}

/** A frame's origin, then that of each frame around it, going by their URLs. A blank frame has its parent's. */
export function originsAround(frame: Frame): string[] {
  const parent = frame.parentFrame();
  const around = parent ? originsAround(parent) : [];
  const own = frame.url().startsWith('about:') ? around[0] : URL.parse(frame.url())?.origin;
  return [own ?? 'null', ...around];
}
