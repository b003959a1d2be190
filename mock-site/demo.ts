import { startSite } from './site';
import { standardSite } from './standard';

/** For `reeltake --demo`. */
export async function startDemo(): Promise<{ url: string; close(): Promise<void> }> {
  const site = await startSite(standardSite());
  return { url: site.url('/watch/7'), close: site.close };
}
