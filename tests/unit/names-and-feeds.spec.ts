import { expect, test } from '@playwright/test';
import { feedPlaylist } from '../../lib/video/recon/list/feed';
import { folderPlaylist } from '../../lib/video/recon/list/folder';
import { taggedCaptions } from '../../lib/video/recon/probe/captions';
import { findListings } from '../../lib/video/recon/probe/listed';
import { chooseTitle } from '../../lib/video/recon/title';
import { dispositionName } from '../../lib/web/http/disposition';

const feedOf = (text, encoding = 'utf8') =>
  feedPlaylist('http://a.test/feed', { url: 'http://a.test/feed', body: Buffer.from(text, encoding) });
const itemsOf = (playlist) => playlist.items.map(({ title, url, episode }) => [title, url, episode.id, episode.date]);
const rss = (items) =>
  `<rss><channel><title>Sea talk</title><image><title>Logo</title></image>${items}</channel></rss>`;
const item = (name, more = '') =>
  `<item><title>${name}</title><enclosure url="/${name}.mp3?token=1" type="audio/mpeg"/>${more}</item>`;

test('a feed is the list of its enclosures', () => {
  const full = feedOf(
    rss(`<item><title><![CDATA[Ebb & flow]]></title><guid>7</guid><pubDate>Fri, 01 Mar 2024 10:00:00 GMT</pubDate>
    <enclosure url="http://cdn.test/a?x=1&amp;y=2" type="audio/mpeg"/></item>
    <item><title>News</title><enclosure url="/cover.jpg" type="image/jpeg"/></item>${item('b')}`),
  );
  expect([full.title, full.warnings]).toEqual(['Sea talk', []]);
  expect(itemsOf(full)).toEqual([
    ['Ebb & flow', 'http://cdn.test/a?x=1&y=2', '7', '20240301'],
    ['b', 'http://a.test/b.mp3?token=1', '/b.mp3', undefined],
  ]);
  const atom = `<?xml version="1.0" encoding="ISO-8859-1"?><feed><link rel="next" href="?page=2"/><entry><id>urn:1</id><title>Marée</title>
    <updated>2024-03-02T00:00:00Z</updated><link href="/page"/><link rel="enclosure" href="1.m4a"/></entry></feed>`;
  expect(itemsOf(feedOf(atom, 'latin1'))).toEqual([['Marée', 'http://a.test/1.m4a', 'urn:1', '20240302']]);
  expect(feedOf(atom, 'latin1').warnings).toEqual([expect.stringContaining('next page')]);
});

test('a feed that is cut short, empty or careless with its ids loses nothing in silence', () => {
  expect(feedOf(rss(item('a') + item('b')).slice(0, -30)).warnings).toEqual([expect.stringContaining('cut short')]);
  expect(() => feedOf(rss(''))).toThrow('no entry with a sound or a video');
  expect(
    feedOf(rss(item('a', '<guid>1</guid>') + item('b', '<guid>1</guid>') + item('a', '<guid>1</guid>'))).items,
  ).toHaveLength(2);
});

test("a folder's listing gives its media files, and a page that links to media is none", () => {
  const at = 'http://a.test/talks/day 1/';
  const listed = (...pairs) =>
    folderPlaylist(
      at,
      new URL(at).href,
      pairs.map(([href, text = href]) => ({ href: new URL(href, at).href, text })),
    );
  const folder = listed(
    ['../'],
    ['?C=N', 'Name'],
    ['old/'],
    ['a%20b.mp4', 'a b.mp4'],
    ['notes.txt'],
    ['a-long-name.mp3', 'a-long..>'],
  );
  expect(folder.items.map(({ title }) => title)).toEqual(['a b', 'a-long-name']);
  expect(folder.warnings).toEqual([expect.stringContaining('old/')]);
  expect(listed(['a.mp4', 'Watch'], ['b.mp4', 'Watch'])).toBeUndefined();
  expect(listed(['a.mp4'], ['/about', 'About'], ['/shop', 'Shop'])).toBeUndefined();
});

test("subtitles in a player's settings go with their own video, each under a tag of its own", () => {
  const tracksOf = (settings) =>
    findListings(JSON.stringify(settings), 'http://a.test/', 'api')
      .filter(({ isGuess }) => !isGuess)
      .map(({ captions }) => taggedCaptions(captions).map(({ language }) => language));
  const tracks = [
    { label: 'Deutsch', file: '/1.vtt' },
    { label: 'English (CC)', file: '/2.vtt' },
    { lang: 'en', url: '/3.vtt' },
    { file: '/t.fr.vtt' },
    { kind: 'thumbnails', file: '/4.vtt' },
  ];
  expect(tracksOf({ sources: [{ file: '/a.mp4' }], tracks })).toEqual([['de', 'en', 'en-2', 'fr']]);
  expect(
    tracksOf({
      playlist: [
        { title: 'A', file: '/a.mp4', tracks: tracks.slice(0, 1) },
        { title: 'B', file: '/b.mp4' },
      ],
    }),
  ).toEqual([['de'], []]);
});

test('a file is named as its server says', () => {
  const headers = {
    'inline; filename="Tide \\"A\\".mp4"': 'Tide "A".mp4',
    "attachment; filename=a.mp4; filename*=UTF-8''Mar%C3%A9e.mp4": 'Marée.mp4',
    'attachment; filename="../../etc/a.mp4"': 'a.mp4',
    inline: undefined,
  };
  expect(Object.keys(headers).map(dispositionName)).toEqual(Object.values(headers));
});

test("a title loses the site's name only where the page shows it to be that", () => {
  const titleOf = (title, more) => chooseTitle({ url: 'http://a.test/', pages: [{ jsonLd: [], title, ...more }] });
  expect(titleOf('Tides – Sea School', { homeNames: ['Sea School'] })).toMatchObject({
    title: 'Tides',
    formerTitle: 'Tides – Sea School',
  });
  expect(titleOf('Tides | Sea School', { heading: 'Tides' }).title).toBe('Tides');
  expect(titleOf('Tides - Part 2', { heading: 'Tides' }).title).toBe('Tides - Part 2');
  expect(titleOf('Tides - the basics', { homeNames: ['Sea School'] }).title).toBe('Tides - the basics');
});
