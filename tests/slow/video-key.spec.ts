import { hashOf } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { file, guarded } from '../../mock-site/answers';
import { paddedClip } from '../../mock-site/clips';

const FILMS = { tides: paddedClip(900_000, 1), winds: paddedClip(900_000, 2) };

/** Two lessons of one length and size, in the other order on each visit. Only the latest visit's token is good. */
function shuffling({ expiresAfter = Infinity } = {}) {
  const state = { visit: 0, ranges: 0 };
  const isGood = ({ url, request }) => {
    if (/^bytes=[1-9]\d*-\d/.test(request.headers.range ?? '')) state.ranges++;
    return url.searchParams.get('token') === `t${state.visit}` && (state.visit > 1 || state.ranges < expiresAfter);
  };
  return {
    '/': (hit) => {
      if (hit.request.headers['sec-fetch-dest'] === 'document') state.visit++;
      const names = state.visit % 2 ? ['tides', 'winds'] : ['winds', 'tides'];
      const players = names.map(
        (name) =>
          `<figure><video controls width="640" src="/${name}.mp4?token=t${state.visit}"></video><figcaption>${name}</figcaption></figure>`,
      );
      return file(players.join(''), { 'content-type': 'text/html' })(hit);
    },
    ...Object.fromEntries(Object.entries(FILMS).map(([name, film]) => [`/${name}.mp4`, guarded(isGood, file(film))])),
  };
}

test('a renewal follows the video, though the page now lists it elsewhere', async ({ serve, quick }) => {
  const site = await serve(shuffling({ expiresAfter: 6 }));
  const lines = [];
  const options = { ...quick, lane: 'direct', connections: 1, pieceBytes: 50_000, onDebug: (line) => lines.push(line) };
  const video = await download(site.url(), options);
  expect([video.title, hashOf(video.file)]).toEqual(['tides', hashOf(FILMS.tides)]);
  expect(lines).toContain('takeover: video 1 is now listed as 2');
});

test('the archive knows a video by its content, not its rank', async ({ serve, cli }) => {
  const site = await serve(shuffling());
  const take = async (number) =>
    JSON.parse((await cli(site.url(), '--video', number, '--download-archive', 'done.txt', '--json')).stdout);
  expect(hashOf((await take('2')).file)).toBe(hashOf(FILMS.winds));
  expect(await take('1')).toMatchObject({ archived: true });
  expect(hashOf((await take('1')).file)).toBe(hashOf(FILMS.tides));
});
