import { escapeRegExp } from './printable';

function globSource(glob: string, star: string): string {
  return glob.replace(/\*\*+|\*|\{([^{}]*)\}|[^*]/g, (token, choices?: string) => {
    if (choices !== undefined)
      return `(?:${choices
        .split(',')
        .map((choice) => globSource(choice, star))
        .join('|')})`;
    if (token === '*') return star;
    return token.startsWith('**') ? '.*' : escapeRegExp(token);
  });
}

/**
 * Playwright's URL globs (`**`, `*`, `{a,b}`), made forgiving: the query may be left out, a glob may start at the
 * path, and in one that has no `**` and starts with `*`, each `*` crosses slashes as it does in a shell.
 */
export function urlGlob(glob: string): (url: string) => boolean {
  const star = glob.startsWith('*') && !glob.includes('**') ? '.*' : '[^/]*';
  const start = glob.startsWith('/') ? '[a-z]+://[^/]+' : '(?:[a-z]+://)?';
  const pattern = new RegExp(`^${start}${globSource(glob, star)}$`);
  return (url) => pattern.test(url) || pattern.test(url.replace(/[?#].*/, ''));
}
