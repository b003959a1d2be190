/** A command to paste, with an environment variable set for it alone. On Windows it is for PowerShell. */
export function withVariable(name: string, value: string, command: string, platform = process.platform): string {
  return platform === 'win32'
    ? `$env:${name}='${value}'; ${command}; $env:${name}=$null`
    : `${name}=${value} ${command}`;
}
