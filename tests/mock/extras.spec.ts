import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodedFrames, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download } from '../../lib/core';
import { file } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { master, variant } from '../../mock-site/playlists';
import { page } from '../../mock-site/scenarios/scenario';

const probe = (path, what) => JSON.parse(run('ffprobe', [`-show_${what}`, '-of', 'json', path]))[what];
const chaptersOf = (path) =>
  probe(path, 'chapters').map((one) => `${Number(one.start_time).toFixed(1)} ${one.tags.title}`);
const CHAPTERS = ['0.0 Quay', '2.0 Leuchtturm ö', '4.0 Bay'];
const video = (inside = '', more = '') =>
  page(`<video controls muted autoplay src="/clips/main-360.mp4">${inside}</video>${more}`);

test('chapters come from a track, follow a section, and are in the info JSON', { tag: '@slow' }, async ({
  serve,
  quick,
}) => {
  const site = await serve({
    '/': video('<track kind="chapters" src="/c.vtt">'),
    '/c.vtt': file(
      'WEBVTT\n\n00:00.000 --> 00:02.000\nQuay\n\n00:02.000 --> 00:04.000\n<b>Light</b>\n\n00:04.000 --> 00:09.000\nBay',
    ),
  });
  const saved = await download(site.url(), {
    ...quick,
    embedChapters: true,
    writeInfoJson: true,
    downloadSections: '*3-5',
  });
  expect(chaptersOf(saved.file)).toEqual(['0.0 Light', '1.0 Bay']);
  expect(JSON.parse(readFileSync(saved.sidecars[0], 'utf8')).chapters).toEqual([
    { start_time: 0, end_time: 1, title: 'Light' },
    { start_time: 1, end_time: 2, title: 'Bay' },
  ]);
});

for (const mergeOutputFormat of ['mp4', 'mkv'])
  test(`chapters come from the page's metadata, into ${mergeOutputFormat}`, { tag: '@slow' }, async ({
    serve,
    quick,
  }) => {
    const hasPart = [
      { '@type': 'Clip', name: 'Bay', startOffset: 4 },
      { '@type': 'Clip', name: 'Quay', startOffset: 1, endOffset: 4 },
    ];
    const script = `<script type="application/ld+json">${JSON.stringify({ '@type': 'VideoObject', name: 'Tour', hasPart })}</script>`;
    const site = await serve({ '/': video('', script) });
    const saved = await download(site.url(), { ...quick, embedChapters: true, mergeOutputFormat });
    expect(chaptersOf(saved.file)).toEqual(['1.0 Quay', '4.0 Bay']);
    expect(decodedFrames(saved.file)).toEqual(decodedFrames(clipPath('main-360.mp4')));
  });

for (const [form, options, expected] of [
  ['mp4', { mergeOutputFormat: 'mkv' }, CHAPTERS],
  ['mkv', { mergeOutputFormat: 'mp4' }, CHAPTERS],
  ['mp4', { downloadSections: '*3-6' }, ['0.0 Leuchtturm ö', '1.0 Bay']],
  ['mp4', { embedMetadata: true }, CHAPTERS],
  ['mkv', { embedMetadata: true, embedChapters: false }, []],
])
  test(`the chapters of an ${form} with ${JSON.stringify(options)}`, { tag: '@slow' }, async ({
    serve,
    quick,
    folder,
  }) => {
    const rows = CHAPTERS.map(
      (one, index) => `[CHAPTER]\nTIMEBASE=1/1\nSTART=${2 * index}\nEND=${2 * index + 2}\ntitle=${one.slice(4)}`,
    );
    writeFileSync(join(folder, 'chapters.ini'), [';FFMETADATA1', ...rows].join('\n'));
    run('ffmpeg', ['-i', clipPath('main-360.mp4'), '-i', 'chapters.ini', '-c', 'copy', `source.${form}`], folder);
    const site = await serve({ [`/film.${form}`]: file(readFileSync(join(folder, `source.${form}`))) });
    expect(chaptersOf((await download(site.url(`/film.${form}`), { ...quick, ...options })).file)).toEqual(expected);
  });

test('an SRT track is read, and written as SRT or WebVTT', { tag: '@slow' }, async ({ serve, quick }) => {
  const srt = '1\r\n00:00:01,000 --> 00:00:02,500\r\n<i>Ebbe</i> & Fl\xfct\r\n';
  const site = await serve({
    '/': video('<track src="/de.srt" srclang="de">'),
    '/de.srt': file(Buffer.from(srt, 'latin1')),
  });
  const texts = [];
  for (const convertSubtitles of ['srt', 'vtt']) {
    const { sidecars } = await download(site.url(), { ...quick, subtitles: true, convertSubtitles });
    expect(sidecars[0]).toMatch(new RegExp(`de.${convertSubtitles}$`));
    texts.push(readFileSync(sidecars[0], 'utf8'));
  }
  expect(texts).toEqual([
    `${srt.replaceAll('\r', '')}\n`,
    'WEBVTT\n\n00:00:01.000 --> 00:00:02.500\n<i>Ebbe</i> &amp; Flüt\n',
  ]);
});

const sound = (language) =>
  `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="${language}",LANGUAGE="${language}",URI="/clips/fmp4-${language}/index.m3u8"`;
const DUBBED = file(master(sound('en'), sound('de'), variant(360, '/clips/fmp4-360/index.m3u8', ',AUDIO="a"')));

for (const [format, options, languages] of [
  ['bv+ba[language=de]+ba[language=en]', {}, ['deu', 'eng']],
  ['bv+mergeall[vcodec=none]', { mergeOutputFormat: 'mkv', embedMetadata: true }, ['eng', 'deu']],
])
  test(`-f ${format} gives each sound with its tag`, async ({ serve, quick, folder }) => {
    const site = await serve({ '/film.m3u8': DUBBED });
    const saved = await download(site.url('/film.m3u8'), { ...quick, ...options, format, audioMultistreams: true });
    const sounds = probe(saved.file, 'streams').filter(({ codec_type }) => codec_type === 'audio');
    expect(sounds.map(({ tags, disposition }) => [tags.language, disposition.default])).toEqual(
      languages.map((one, index) => [one, Number(!index)]),
    );
    for (const [index, language] of languages.entries()) {
      run('ffmpeg', ['-i', saved.file, '-map', `0:a:${index}`, '-c', 'copy', `${language}.mka`], folder);
      const source = clipPath(`fmp4-${language.slice(0, 2)}/index.m3u8`);
      expect(soundPackets(join(folder, `${language}.mka`))).toEqual(soundPackets(source));
    }
    expect(saved.warnings).toBeUndefined();
  });

test('several sounds need their flag', async ({ quick }) => {
  await expect(download('http://127.0.0.1:9/', { ...quick, format: 'bv+ba+ba.2' })).rejects.toThrow(
    '--audio-multistreams',
  );
});

test('boxes that we do not model are carried over, and their loss in another container is told', async ({
  serve,
  quick,
}) => {
  const init = Buffer.from(clip('fmp4-360/init.mp4'));
  const added = Buffer.from('\0\0\0\x0cclli\x03\xe8\x01\x90', 'latin1');
  let end = 0;
  for (const type of ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsd', 'avc1']) {
    const at = init.lastIndexOf(type) - 4;
    end = at + init.readUInt32BE(at);
    init.writeUInt32BE(end - at + added.length, at);
  }
  const site = await serve({
    '/clips/fmp4-360/init.mp4': file(Buffer.concat([init.subarray(0, end), added, init.subarray(end)])),
  });
  const url = site.url('/clips/fmp4-360/index.m3u8');
  expect(probe((await download(url, quick)).file, 'streams')[0].side_data_list).toMatchObject([{ max_content: 1000 }]);
  expect((await download(url, { ...quick, mergeOutputFormat: 'mkv' })).warnings).toEqual([
    expect.stringContaining('HDR levels'),
  ]);
});
