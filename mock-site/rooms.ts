// A site that no general rule can open: each talk is behind a login, and then a room code.
import { file, guarded, json, redirect, status } from './answers';
import { clip } from './clips';
import type { Handler, Hit, Routes } from './site';

export const ROOMS = { code: 'quay-7', password: 'Gannet-82-lamp', session: '5d1e8c04b7a9423f8e6d0c71ab39f2e4' };
export const TALKS: Record<string, string> = { tides: 'main-360.mp4', knots: 'other-720.mp4' };

const isMember = ({ request }: Hit): boolean => Boolean(request.headers.cookie?.includes(ROOMS.session));
const html = (text: string): Handler => file(text, { 'content-type': 'text/html' });

const talkPage = (name: string): string => `<title>On ${name}</title><h1>On ${name}</h1>
  <form><input name=room placeholder="Room code"><button>Enter</button></form><video hidden controls width=640></video>
  <script>document.forms[0].onsubmit = async (event) => {
    event.preventDefault();
    const { url } = await (await fetch('/api/room?talk=${name}&room=' + event.target.room.value)).json();
    Object.assign(document.querySelector('video'), { hidden: false, src: url }).play();
  }</script>`;

export const roomsSite = (): Routes => ({
  '/login': (hit) => {
    if (new URLSearchParams(hit.body.toString()).get('password') !== ROOMS.password)
      return html(
        '<form method=post><input name=who><input name=password type=password><button>Log in</button></form>',
      )(hit);
    const location = `/talks/${hit.url.searchParams.get('talk')}`;
    return status(303, { 'set-cookie': `session=${ROOMS.session}; HttpOnly; Path=/`, location })(hit);
  },
  '/talks/*': (hit) => {
    const name = hit.url.pathname.slice('/talks/'.length);
    return (isMember(hit) ? html(talkPage(name)) : redirect(`/login?talk=${name}`))(hit);
  },
  '/api/room': guarded(
    (hit) => isMember(hit) && hit.url.searchParams.get('room') === ROOMS.code,
    json(({ url }) => ({ url: `/media/${url.searchParams.get('talk')}.mp4` })),
  ),
  ...Object.fromEntries(
    Object.entries(TALKS).map(([name, own]) => [`/media/${name}.mp4`, guarded(isMember, file(clip(own)))]),
  ),
});
