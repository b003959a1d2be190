import { existsSync, readFileSync } from 'node:fs';
import { findProgram } from '../../../base/programs';

const LINUX_COMMANDS: [manager: string, command: string][] = [
  ['apt-get', 'apt-get update && apt-get install -y chromium'],
  ['dnf', 'dnf install -y chromium'],
  ['pacman', 'pacman -S chromium'],
  ['zypper', 'zypper install chromium'],
  ['apk', 'apk add chromium'],
];

/** Ubuntu's `chromium` package only points at a snap, which a container cannot run. */
export const isUbuntu = (): boolean =>
  existsSync('/etc/os-release') && /^ID="?ubuntu\b/m.test(readFileSync('/etc/os-release', 'utf8'));

function installStep(): string {
  if (process.platform === 'win32') return 'Run "winget install Google.Chrome"';
  if (process.platform === 'darwin' && findProgram('brew')) return 'Run "brew install --cask google-chrome"';
  if (isUbuntu()) return 'As root, run "npx playwright install chrome"';
  const command = LINUX_COMMANDS.find(([manager]) => findProgram(manager))?.[1];
  return command ? `As root, run "${command}"` : 'Run "npx playwright install chromium"';
}

/** The one command that gets this system a browser. */
export const installAdvice = (): string => `${installStep()}, or name a Chrome, Edge or Chromium in REELTAKE_BROWSER`;
