export const STYLE = `<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,"><style>
  body { margin: 0; font: 16px system-ui, sans-serif; background: #10141a; color: #e8eaed }
  header { padding: 14px 32px; background: #1b222c; font-weight: 600 } a { color: #8ab4f8 } main { margin: 24px 32px }
  .player { position: relative; width: 854px; height: 480px; background: #000 } video { width: 100%; height: 100% }
  .player button { position: absolute; inset: 0; margin: auto; width: 96px; height: 96px; border: 0; border-radius: 50%; font-size: 36px; cursor: pointer }
</style><header><a href="/">Harbour Lectures</a></header>`;

export const HOME = `<!doctype html><title>Harbour Lectures</title>${STYLE}<main><h1>This week</h1><ul>
  <li><a href="/watch/7">How tides work</a> <li><a href="/watch/8">How tides work, by HLS</a> <li><a href="/watch/9">How tides work, by DASH</a>
  <li><a href="/watch/10">How tides work, from a plain file server</a></ul></main>`;

export const watchPage = (bundle: string, head: string): string =>
  `<!doctype html><title>Loading…</title>${head}${STYLE}<main id="app"></main><script type="module" src="/assets/${bundle}.js"></script>`;

/** Renders the page from the API, probes every rendition at once on play, and polls analytics for ever. */
export const APP = `
const id = location.pathname.split('/').pop();
const answer = await fetch('/api/videos/' + id);
const { title, autoplay, media, sources = media?.files } = answer.ok ? await answer.json() : {};
setInterval(() => fetch('/api/analytics?ts=' + Date.now(), { method: 'POST' }), 300);
app.innerHTML = sources ? '<div class="player"><video controls></video><button aria-label="Play">▶</button></div><h2></h2>' : '<p>This video is not available.</p>';
const [video, button, heading] = ['video', 'button', 'h2'].map((name) => app.querySelector(name));
const load = (src) => new Promise((onload) => document.head.append(Object.assign(document.createElement('script'), { src, onload })));
const probe = ({ src }) => new Promise((done) => Object.assign(document.createElement('video'), { preload: 'metadata', onloadedmetadata: done, onerror: done, src }));
async function play() {
  button.remove();
  const { src } = sources[0];
  if (src.includes('.m3u8')) {
    await load('/players/hls.js/dist/hls.light.min.js');
    const hls = new Hls({ startLevel: 0 });
    hls.loadSource(src);
    hls.attachMedia(video);
  } else if (src.includes('.mpd')) {
    await load('/players/dashjs/dist/modern/umd/dash.mediaplayer.min.js');
    dashjs.MediaPlayer().create().initialize(video, src, true);
  } else {
    await Promise.all(sources.map(probe));
    video.src = src;
  }
  video.play().catch(() => {});
}
if (sources) {
  heading.textContent = title;
  button.onclick = play;
  if (autoplay) play();
}`;
