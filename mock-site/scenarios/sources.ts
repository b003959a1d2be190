import { file, json, plan, redirect, send, status } from '../answers';
import { clip, paddedClip } from '../clips';
import { page, type Scenarios } from './scenario';

const PLAYER = '<video controls autoplay></video>';

/** Pages whose best source is mislabelled, unrequested or disguised. */
export const SOURCES: Scenarios = {
  'labels and sizes that lie': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page('<video controls autoplay><source src="/film-1080p.mp4"><source src="/film-240p.mp4"></video>'),
      '/film-1080p.mp4': file(paddedClip(500_000, 1, 'main-360.mp4')),
      '/film-240p.mp4': file(clip('main-720.mp4')),
    }),
  },

  'a better source in JSON, with its index at the end, and one that is not there': {
    clip: 'main-1080.mp4',
    routes: () => ({
      '/': page(PLAYER, '$("video").src = (await (await fetch("/api")).json()).video.sources[0].url'),
      '/api': json(() => ({
        video: {
          sources: [
            { q: '360p', url: '/clips/main-360.mp4' },
            { q: '1080p', url: '/clips/main-1080.mp4' },
            { q: '2160p', url: '/clips/main-2160.mp4' },
          ],
        },
        related: [{ title: 'Another', url: '/clips/other-720.mp4' }],
      })),
    }),
  },

  'a better source with no extension, beside a playlist and an address that must not be fetched': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(PLAYER, '$("video").src = (await (await fetch("/api")).json()).now.a'),
      '/api': json(() => ({ now: { a: '/m/1', b: '/m/2', like: '/trap' }, items: [{ src: '/clips/main-1080.mp4' }] })),
      '/m/1': file(clip('main-360.mp4')),
      '/m/2': file(clip('main-720.mp4')),
    }),
  },

  'a better WebM in a source element': {
    clip: 'vp9-720.webm',
    routes: () => ({
      '/': page('<video controls><source src="/clips/main-360.mp4"><source src="/clips/vp9-720.webm"></video>'),
    }),
  },

  'media with no extension and a generic type, behind a redirect': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(PLAYER, '$("video").src = "/go?id=7"'),
      '/go': redirect('http://files.localhost:{port}/blob/7'),
      '/blob/7': file(clip('main-720.mp4')),
    }),
  },

  'a file that script reads into a blob': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(PLAYER, '$("video").src = URL.createObjectURL(await (await fetch("/data")).blob())'),
      '/data': file(clip('main-720.mp4')),
    }),
  },

  'media that a service worker fetches': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        PLAYER,
        `navigator.serviceWorker.register('/worker.js');
        await new Promise((controlled) => navigator.serviceWorker.controller ? controlled() : navigator.serviceWorker.oncontrollerchange = controlled);
        $("video").src = '/virtual/film'`,
      ),
      '/worker.js': file(`onactivate = () => clients.claim();
        onfetch = (event) => event.request.url.includes('/virtual/') && event.respondWith(fetch('/clips/main-720.mp' + 4))`),
    }),
  },

  'byte ranges in the query': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        PLAYER,
        `const parts = await Promise.all(['0-19999', '20000-999999'].map(async (range) => (await fetch('/playback?id=7&range=' + range)).blob()));
        $("video").src = URL.createObjectURL(new Blob(parts))`,
      ),
      '/playback': (hit) => {
        const range = hit.url.searchParams.get('range');
        if (!range) return status(400)(hit);
        return send(hit, {
          ...plan(hit, clip('main-720.mp4'), `bytes=${range}`),
          status: 200,
          headers: { 'content-type': 'video/mp4' },
        });
      },
    }),
  },

  'an address that arrives by a server-sent event': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        PLAYER,
        `new EventSource('/events').addEventListener('ready', ({ data }) => { $("video").src = JSON.parse(data).src })`,
      ),
      '/events': ({ response }) =>
        response
          .writeHead(200, { 'content-type': 'text/event-stream' })
          .write('data: queued\n\nevent: ready\ndata: {"src":\ndata: "/clips/main-720.mp4"}\n\n'),
    }),
  },

  'an address that arrives by WebSocket': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        PLAYER,
        `const socket = new WebSocket('ws://' + location.host + '/socket');
        socket.onopen = () => socket.send('{"want":7}'); socket.onmessage = ({ data }) => { $("video").src = JSON.parse(data).src }`,
      ),
      '/socket': { socket: (socket) => socket.on('message', () => socket.send('{"src":"/clips/main-720.mp4"}')) },
    }),
  },
};
