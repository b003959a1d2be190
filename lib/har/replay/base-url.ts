const folderOf = (baseURL: string): string => new URL('.', baseURL).href;

/** Lets a recording that was made under one `baseURL` answer requests under another. */
export class BaseUrls {
  /** Pairs of a live prefix and the recorded one: that of the folder, then that of the origin. */
  private readonly prefixes: [live: string, recorded: string][] = [];

  constructor(live: string | undefined, recorded: string | undefined) {
    if (!live || !recorded || !URL.canParse(live) || !URL.canParse(recorded) || folderOf(live) === folderOf(recorded))
      return;
    this.prefixes.push([folderOf(live), folderOf(recorded)], [new URL('/', live).href, new URL('/', recorded).href]);
  }

  asRecorded(url: string): string {
    const plain = url.replace(/^ws/, 'http');
    const [live, recorded] = this.prefixes.find(([prefix]) => plain.startsWith(prefix)) ?? [];
    return live ? recorded + plain.slice(live.length) : url;
  }

  asLive(url: string): string {
    const [live, recorded] = this.prefixes.find(([, prefix]) => url.startsWith(prefix)) ?? [];
    return recorded ? live + url.slice(recorded.length) : url;
  }
}
