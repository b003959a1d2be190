// The first request and the browser's start do not wait for this code. It is loaded during a later wait, or when it is needed.
import { whenIdle } from '../../base/idle';

export const saving = (): typeof import('./save') => require('./save');

export const preloadSaving = (): void =>
  whenIdle(
    saving,
    () => require('../sources/file/source'),
    () => require('../sources/hls/source'),
  );
