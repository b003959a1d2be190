import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { selfSignedCertificate } from '../lib/web/http/certificate';
import { listenOnLoopback } from '../lib/web/http/listen';
import { WORK, WWW } from './inputs';

async function freePort(): Promise<number> {
  const { port, close } = await listenOnLoopback(createServer());
  await close();
  return port;
}

/** Serves the inputs under /open/, and under /5m/ and /1m/ at that many MB/s for each connection. */
export async function startNginx(): Promise<{ origin: string; tlsPort: number; stop(): void }> {
  const [port, tlsPort] = await Promise.all([freePort(), freePort()]);
  mkdirSync(WWW, { recursive: true });
  const { key, cert } = await selfSignedCertificate();
  writeFileSync(join(WORK, 'tls.pem'), `${key}\n${cert}`);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${WORK}/nginx-temp;`)
    .join(' ');
  writeFileSync(
    join(WORK, 'nginx.conf'),
    `daemon off; pid ${WORK}/nginx.pid; error_log stderr crit; events {}
    http {
      access_log off; sendfile on; keepalive_requests 100000; ${temporary}
      types { text/html html; text/javascript js; text/css css; application/json json; video/mp4 mp4 m4s; video/mp2t ts; application/vnd.apple.mpegurl m3u8; }
      server {
        listen 127.0.0.1:${port};
        listen 127.0.0.1:${tlsPort} ssl http2;
        ssl_protocols TLSv1.3; ssl_certificate ${WORK}/tls.pem; ssl_certificate_key ${WORK}/tls.pem;
        location /open/ { alias ${WWW}/; }
        location /5m/ { alias ${WWW}/; limit_rate 5m; }
        location /1m/ { alias ${WWW}/; limit_rate 1m; sendfile off; output_buffers 1 32k; }
      }
    }`,
  );
  const nginx = spawn('nginx', ['-c', join(WORK, 'nginx.conf')], { stdio: 'inherit' });
  const origin = `http://127.0.0.1:${port}`;
  while (!(await fetch(origin).catch(() => undefined))) {
    if (nginx.exitCode !== null) throw new Error('nginx did not start.');
    await delay(50);
  }
  return { origin, tlsPort, stop: () => void nginx.kill() };
}
