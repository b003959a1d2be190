import { randomUUID } from 'node:crypto';
import type { BrowserContext, Page } from '@playwright/test';

export interface SocketClose {
  url: string;
  code: number;
  reason: string;
  isByPage: boolean;
}

const listenerScript = (binding: string): string => `(() => {
  const closedByPage = new WeakSet();
  const { prototype } = WebSocket;
  prototype.close = new Proxy(prototype.close, {
    apply(close, socket, args) {
      if (socket.readyState < 2) closedByPage.add(socket);
      return Reflect.apply(close, socket, args);
    },
  });
  globalThis.WebSocket = prototype.constructor = new Proxy(WebSocket, {
    construct(...args) {
      const socket = Reflect.construct(...args);
      socket.addEventListener('close', ({ code, reason, isTrusted }) => {
        if (isTrusted) globalThis.${binding}?.({ url: socket.url, code, reason, isByPage: closedByPage.has(socket) }).catch(() => {});
      });
      return socket;
    },
  });
})()`;

/** The browser's tools tell neither a close's code nor who began it, so a listener in each frame does. */
export async function watchSocketCloses(
  context: BrowserContext,
  onClose: (page: Page, close: SocketClose) => void,
): Promise<void> {
  const binding = `__reeltakeClose${randomUUID().slice(0, 8)}`;
  await Promise.all([
    context.exposeBinding(binding, ({ page }, { url, code, reason, isByPage }: SocketClose) =>
      onClose(page, { url: String(url), code: Number(code), reason: String(reason), isByPage }),
    ),
    context.addInitScript(listenerScript(binding)),
  ]);
}
