import { file, guarded, json } from '../answers';
import { clip } from '../clips';
import { AUDIO_TYPE, cursorFeed, fedInPage, feederScript, mainChunks, segments, VIDEO_TYPE, wrapped } from '../feeds';
import type { Handler, Hit, Routes } from '../site';
import { page, type Scenario, type Scenarios } from './scenario';

const PLAYER = '<video controls autoplay></video>';
const HLS = '<script src="/players/hls.js/dist/hls.min.js"></script>';
const FROM_FMP4: Partial<Scenario> = { frames: ['main-720.mp4'], pictureDelay: 0.2 };
const CAPTURED: Partial<Scenario> = { ...FROM_FMP4, lane: 'player' };

const joined = (folder: string, ...names: number[]): Buffer =>
  Buffer.concat(segments(0, folder, 'init', ...names).map(([, bytes]) => bytes));

/** An HLS stream with its own address for each visit, whose segments each work once. Those in `spent` never do. */
export function servedOnce(spent: string[] = []): Routes {
  const served = new Set(spent);
  let visits = 0;
  const isFirst = ({ url }: Hit): boolean => !served.has(url.pathname) && Boolean(served.add(url.pathname));
  const fromClips: Handler = (hit) => file(clip(hit.url.pathname.replace(/.*\//, 'fmp4-720/')))(hit);
  return {
    '/': page(
      HLS + PLAYER,
      `const hls = new Hls(); hls.loadSource((await (await fetch('/api')).json()).url); hls.attachMedia($('video'))`,
    ),
    '/api': json(() => ({ url: `/once/${visits++}/index.m3u8` })),
    '/once/*': (hit) => guarded(() => hit.url.pathname.endsWith('m3u8') || isFirst(hit), fromClips)(hit),
  };
}

const WORKER = file(`${feederScript({ seconds: 6 })}
        let now = 0; onmessage = ({ data }) => { now = data };
        const source = new MediaSource(), { handle } = source;
        source.addEventListener('sourceopen', () => feed(source, () => now), { once: true });
        postMessage(handle, [handle])`);

/** Pages whose script feeds the player, and pages whose files are not what they seem. */
export const FED: Scenarios = {
  'a feed of POSTs with one-time cursors, which comes only as the play head moves': {
    ...CAPTURED,
    routes: () => ({ '/': page(PLAYER, fedInPage({ seconds: 6 })), '/next': cursorFeed(mainChunks()) }),
  },

  'a feed of GETs that each work once, whose page never marks the end': {
    ...CAPTURED,
    routes: () => ({
      '/': page(PLAYER, fedInPage({ seconds: 6, by: 'GET', ends: 'never' })),
      '/next': cursorFeed(mainChunks()),
    }),
  },

  'a feed over a WebSocket that ends when the socket closes': {
    ...CAPTURED,
    routes: () => ({
      '/': page(PLAYER, fedInPage({ by: 'socket' })),
      '/next': {
        socket(socket) {
          for (const chunk of mainChunks()) socket.send(wrapped(chunk));
          socket.close();
        },
      },
    }),
  },

  'a feed in a worker of a frame from another site': {
    ...CAPTURED,
    routes: () => ({
      '/': page(
        '<iframe src="http://embed.localhost:{port}/embed" width="660" height="380" allow="autoplay"></iframe>',
      ),
      '/embed': page(
        PLAYER,
        `const worker = new Worker('/worker.js');
        worker.onmessage = ({ data }) => { $('video').srcObject = data };
        setInterval(() => worker.postMessage($('video').currentTime), 50)`,
      ),
      '/worker.js': WORKER,
      '/next': cursorFeed(mainChunks()),
    }),
  },

  'a feed in a worker that learns the position by timeupdate': {
    ...CAPTURED,
    routes: () => ({
      '/': page(
        PLAYER,
        `const worker = new Worker('/worker.js');
        worker.onmessage = ({ data }) => { $('video').srcObject = data };
        $('video').ontimeupdate = () => worker.postMessage($('video').currentTime)`,
      ),
      '/worker.js': WORKER,
      '/next': cursorFeed(mainChunks()),
    }),
  },

  'a feed that repeats itself, comes out of order and starts again in a better quality': {
    ...CAPTURED,
    routes: () => ({
      '/': page(PLAYER, fedInPage({ seconds: 6, aheadSeconds: 60 })),
      '/next': cursorFeed([
        ...segments(1, 'fmp4-en', 'init', 0, 1, 1, 3, 2, 4, 5, 6, 0),
        ...segments(0, 'fmp4-360', 'init', 0, 1),
        ...segments(0, 'fmp4-720', 'init', 2, 4, 3, 3, 0, 1, 5),
        ...segments(0, 'fmp4-360', 'init', 5),
      ]),
    }),
  },

  'a file that script decrypts into a blob': {
    clip: 'main-720.mp4',
    lane: 'player',
    routes: () => ({
      '/': page(
        PLAYER,
        `const bytes = new Uint8Array(await (await fetch('/locked')).arrayBuffer()).map((byte) => byte ^ 0x5a);
        $('video').src = URL.createObjectURL(new Blob([bytes.subarray(1)]))`,
      ),
      '/locked': file(wrapped([0, clip('main-720.mp4')])),
    }),
  },

  'a stream whose segments are served once to each visit': {
    frames: ['main-720.mp4'],
    lane: 'player',
    silent: true,
    routes: () => servedOnce(),
  },

  'picture and sound in two files, read by range, with a better picture that is only listed': {
    ...FROM_FMP4,
    routes: () => ({
      '/': page(
        PLAYER,
        `const { video, audio } = await (await fetch('/api')).json(), source = new MediaSource();
        $('video').src = URL.createObjectURL(source);
        await new Promise((open) => { source.onsourceopen = open });
        const tracks = [[video[0].url, '${VIDEO_TYPE}'], [audio[0].url, '${AUDIO_TYPE}']].map(([url, type]) => [url, source.addSourceBuffer(type)]);
        await Promise.all(tracks.map(async ([url, buffer]) => {
          for (let from = 0, part; (part = await fetch(url, { headers: { range: 'bytes=' + from + '-' + (from + 7999) } })).ok; from += 8000) {
            buffer.appendBuffer(await part.arrayBuffer());
            await new Promise((done) => { buffer.onupdateend = done });
          }
        }));
        source.endOfStream()`,
      ),
      '/api': json(() => ({
        video: [
          { height: 360, url: '/t/a.m4s' },
          { height: 720, url: '/t/b.m4s' },
        ],
        audio: [{ url: '/t/c.m4s' }],
      })),
      '/t/a.m4s': file(joined('fmp4-360', 0, 1, 2, 3, 4, 5)),
      '/t/b.m4s': file(joined('fmp4-720', 0, 1, 2, 3, 4, 5)),
      '/t/c.m4s': file(joined('fmp4-en', 0, 1, 2, 3, 4, 5, 6)),
    }),
  },

  'one video in two files that the player runs together, listed out of order': {
    frames: ['main-720.mp4', 'other-720.mp4'],
    routes: () => ({
      '/': page(
        PLAYER,
        `const urls = (await (await fetch('/api')).json()).files.sort((a, b) => a.order - b.order).map(({ url }) => url);
        $('video').onended = () => { if (urls[0]) $('video').src = urls.shift() };
        $('video').onended()`,
      ),
      '/api': json(() => ({
        lengthMs: 12_000,
        files: [
          { order: 2, url: '/clips/other-720.mp4' },
          { order: 1, url: '/clips/main-720.mp4' },
        ],
      })),
    }),
  },

  'two streams of one length and size, of which the later one is in the main player': {
    frames: ['main-720.mp4'],
    routes: () => ({
      '/': page(
        `${HLS}<main>${PLAYER}</main><video class="small" controls></video>`,
        `const [main, small] = document.querySelectorAll('video');
        const play = (video, url) => { const hls = new Hls(); hls.loadSource(url); hls.attachMedia(video) };
        const first = new Hls(); first.loadSource('/clips/ts-other/index.m3u8');
        first.once(Hls.Events.MANIFEST_PARSED, () => { play(main, '/clips/ts-720/index.m3u8'); main.onloadeddata = () => first.attachMedia(small) })`,
      ),
    }),
  },

  'a larger clip of the same length that a hidden element loads': {
    clip: 'main-360.mp4',
    routes: () => ({
      '/': page(
        '<video controls autoplay src="/m/7f3a"></video><video style="display: none" preload="auto" src="/n/c91e"></video>',
      ),
      '/m/7f3a': file(clip('main-360.mp4')),
      '/n/c91e': file(clip('other-720.mp4')),
    }),
  },

  'a larger rendition that only a hidden element loads': {
    clip: 'main-720.mp4',
    routes: () => ({
      '/': page(
        '<video controls autoplay src="/m/7f3a"></video><video style="display: none" preload="auto" src="/n/c91e"></video>',
      ),
      '/m/7f3a': file(clip('main-360.mp4')),
      '/n/c91e': file(clip('main-720.mp4')),
    }),
  },

  'a larger source with no sound, beside the one that plays with sound': {
    clip: 'main-360.mp4',
    routes: () => ({
      '/': page(
        '<video controls autoplay><source src="/clips/main-360.mp4"><source src="/clips/picture-720.mp4"></video>',
      ),
    }),
  },
};
