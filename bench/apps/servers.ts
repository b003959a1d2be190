import { execFileSync, spawn } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { type App, chatApp, notesApp, todoApp } from '../../fixtures/apps';
import { listenOnLoopback } from '../../lib/web/http/listen';

export const LOGIN = { name: 'keeper', password: 'Lamp-oil-82-gannet' };
const NOBODY = 65_534;

/** Installs once, outside the project, where a server that is not root can read it. */
export function installed(name: string, program: string, args: (folder: string) => string[]): string {
  const folder = join(tmpdir(), 'reeltake-apps', name);
  if (existsSync(join(folder, 'ready'))) return folder;
  mkdirSync(folder, { recursive: true });
  execFileSync(program, args(folder), { stdio: 'inherit' });
  writeFileSync(join(folder, 'ready'), '');
  return folder;
}

const fromConda = (name: string, ...packages: string[]): string =>
  join(
    installed(name, 'micromamba', (folder) => [
      'create',
      '-yq',
      '-p',
      join(folder, 'env'),
      '-c',
      'conda-forge',
      ...packages,
    ]),
    'env/bin',
  );

/** Runs a shell script in a new folder until its port answers. Gitea refuses to run as root. */
async function serve(script: (port: number, folder: string) => string): Promise<App> {
  const probe = await listenOnLoopback(createServer());
  await probe.close();
  const [folder, url] = [mkdtempSync(join(tmpdir(), 'reeltake-app-')), `http://127.0.0.1:${probe.port}`];
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) chownSync(folder, NOBODY, NOBODY);
  const env = { PATH: process.env.PATH, HOME: folder, USER: user ? 'nobody' : process.env.USER };
  const child = spawn('sh', ['-ec', script(probe.port, folder)], {
    cwd: folder,
    env,
    detached: true,
    stdio: 'ignore',
    ...user,
  });
  const close = async (): Promise<void> => {
    if (child.pid && child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  while (!(await fetch(url).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error(`An app ended with code ${child.exitCode} before it answered.`);
    await delay(200);
  }
  return { url, close };
}

export const SERVERS: Record<string, () => Promise<App>> = {
  'json-server': todoApp,
  'graphql-yoga': notesApp,
  'socket.io': chatApp,

  django() {
    const python = join(fromConda('django', 'python=3.12', 'django=6.0'), 'python');
    // The default hasher takes most of a second for each login.
    return serve(
      (port) => `${python} -m django startproject site_ .
      echo "PASSWORD_HASHERS = ['django.contrib.auth.hashers.MD5PasswordHasher']" >> site_/settings.py
      ${python} manage.py migrate
      DJANGO_SUPERUSER_PASSWORD=${LOGIN.password} ${python} manage.py createsuperuser --noinput --username ${LOGIN.name} --email k@example.test
      exec ${python} manage.py runserver --noreload 127.0.0.1:${port}`,
    );
  },

  gitea() {
    const program = join(fromConda('gitea', 'gitea=1.25'), 'gitea');
    return serve((port, folder) => {
      const gitea = `${program} --work-path ${folder} --config ${folder}/gitea.ini`;
      const settings = [
        '[database]',
        'DB_TYPE=sqlite3',
        '[security]',
        'INSTALL_LOCK=true',
        '[cron.update_checker]',
        'ENABLED=false',
        '[server]',
        'DISABLE_SSH=true',
        'HTTP_ADDR=127.0.0.1',
        `HTTP_PORT=${port}`,
        `ROOT_URL=http://127.0.0.1:${port}/`,
      ];
      return `echo '${settings.join('\n')}' > gitea.ini
        ${gitea} migrate
        ${gitea} admin user create --username ${LOGIN.name} --password ${LOGIN.password} --email k@example.test --must-change-password=false
        exec ${gitea} web`;
    });
  },

  'node-red'() {
    const modules = installed('node-red', 'npm', (folder) => [
      'install',
      '--prefix',
      folder,
      '--no-audit',
      '--no-fund',
      'node-red@4',
    ]);
    const settings = `const user = (username) => ({ username, permissions: "*" });
      module.exports = { uiHost: "127.0.0.1", flowFile: "flows.json", telemetry: { enabled: false, updateNotification: false },
        editorTheme: { tours: false }, externalModules: { palette: { allowInstall: false } },
        adminAuth: { type: "credentials", users: async (name) => user(name),
          authenticate: async (name, password) => (name === "${LOGIN.name}" && password === "${LOGIN.password}" ? user(name) : null) } };`;
    const flows = [
      { id: 'sheet', type: 'tab', label: 'Lighthouse' },
      {
        id: 'horn',
        type: 'inject',
        z: 'sheet',
        payload: 'fog ahead',
        payloadType: 'str',
        x: 160,
        y: 100,
        wires: [['log']],
      },
      { id: 'log', type: 'debug', z: 'sheet', active: true, tosidebar: true, x: 380, y: 100, wires: [] },
    ];
    return serve(
      (port) => `echo '${settings}' > settings.js
      echo '${JSON.stringify(flows)}' > flows.json
      exec node ${modules}/node_modules/node-red/red.js --userDir . --settings ./settings.js --port ${port}`,
    );
  },
};
