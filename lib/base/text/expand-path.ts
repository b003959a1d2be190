import { homedir } from 'node:os';

const VARIABLE = /\$(\w+)|\$\{([^}]+)\}/g;
const WINDOWS_VARIABLE = /\$(\w+)|\$\{([^}]+)\}|%([^%\\/]+)%/g;

/** `$NAME` and `${NAME}`, and on Windows `%NAME%`. One that is not set stays as it is written, as in yt-dlp. */
export function expandVariables(text: string, platform: string = process.platform): string {
  return text.replace(platform === 'win32' ? WINDOWS_VARIABLE : VARIABLE, (whole) => {
    const name = whole.replace(/^(\$\{?|%)|[}%]$/g, '');
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    // Windows sets no HOME, and guides that use it are followed there too.
    return value ?? (name === 'HOME' ? homedir() : whole);
  });
}

/** A path that the user wrote. No shell expands one that is quoted, follows "=", or stands in a config file. */
export function expandPath(path: string, platform: string = process.platform): string {
  const isInHome = /^~($|[\\/])/.test(path);
  return isInHome ? homedir() + expandVariables(path.slice(1), platform) : expandVariables(path, platform);
}
