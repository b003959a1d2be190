export type Say = (message: string) => void;

export interface InstallContext {
  say: Say;
  signal?: AbortSignal;
}

export const sayOnStderr: Say = (message) => void process.stderr.write(`${message}\n`);

/** Says each tenth of a step once, so that a log stays short. */
export function progressLines(label: string, say: Say): (percent: number) => void {
  let said = 0;
  return (percent) => {
    const tenths = Math.floor(percent / 10);
    if (tenths <= said) return;
    said = tenths;
    say(`  ${label}: ${tenths * 10}%`);
  };
}
