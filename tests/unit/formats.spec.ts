import { expect, test } from '@playwright/test';
import { parseSort } from '../../lib/video/survey/format-sort';
import { parseFormat, selectCandidate } from '../../lib/video/survey/select';

const candidates = [
  { id: 'av1', width: 1920, height: 1080, fps: 60, codecs: 'av01.0.08M.08', bitrate: 3e6, kind: 'dash' },
  { id: 'vp9', width: 1280, height: 720, fps: 29.97, codecs: 'vp9,opus', size: 2_000_000, container: 'webm' },
  { id: 'avc', width: 1280, height: 720, fps: 25, codecs: 'avc,aac', size: 3_000_000, container: 'mp4' },
  {
    id: 'upright',
    width: 480,
    height: 854,
    codecs: 'mp4a.40.2, hvc1.1.6',
    bitrate: 8e5,
    durationSeconds: 15,
    kind: 'hls',
  },
  { id: 'small', width: 640, height: 360, codecs: 'avc1.42c01e', size: 1_000_000, hasAudio: false },
  { id: 'trailer', width: 320, height: 180, size: 1000, differences: ['lasts 3.0 s'] },
  { id: 'opus', codecs: 'opus', bitrate: 128e3, kind: 'dash' },
  { id: 'aac', codecs: 'mp4a.40.2', bitrate: 64e3, kind: 'dash' },
].map((one) => ({
  kind: 'file',
  ...one,
  video: 1,
  hasVideo: Boolean(one.height),
  url: `https://cdn.test/${one.kind ?? one.id}`,
  source: { rendition: one.id },
}));
const pick = (choice) => selectCandidate({ candidates, videos: [{}] }, choice);

for (const [formatSort, id] of [
  ['res:720', 'vp9'],
  ['res:500', 'upright'],
  ['height:500', 'small'],
  ['res:100', 'small'],
  ['+res', 'small'],
  ['+res:500', 'vp9'],
  ['+res:4000', 'av1'],
  ['res~440', 'upright'],
  ['res~600', 'upright'],
  ['+res~600', 'vp9'],
  ['res:720,+fps', 'avc'],
  ['vcodec:h264,lang,quality,res,fps,hdr:12,acodec:aac', 'avc'],
  ['+codec:h265', 'upright'],
  ['codec:vp9:opus', 'vp9'],
  ['res:720, ext', 'avc'],
  ['size:2.5M', 'vp9'],
  ['hasaud,+size', 'upright'],
  ['+br', 'upright'],
  ['proto:m3u8', 'upright'],
]) {
  test(`-S ${formatSort} picks ${id}`, () => expect(pick({ formatSort }).id).toBe(id));
}

for (const [format, id] of [
  ['bv*[vcodec^=avc1]+ba/b', 'avc'],
  ["b[vcodec~='^((h|a)vc|h26[45]|a/b)'][height>720]", 'upright'],
  ['b[vcodec!^=av][acodec != opus]', 'upright'],
  ['b[fps<=30]', 'vp9'],
  ['b[fps<?25]', 'upright'],
  ['b[acodec=none]', 'small'],
  ['b[filesize<2M]', 'small'],
  ['b[filesize<2MiB]', 'vp9'],
  ['b[filesize<2m]', 'vp9'],
  ['b[filesize_approx<1600KB]', 'upright'],
  ['(webm/mp4)[height<720]', 'small'],
  ['(bv+ba/b)[height<=720]', 'vp9'],
  ['bv*.3', 'avc'],
  ['worst', 'small'],
  ['ba[ext=m4a]', 'aac'],
]) {
  test(`-f ${format} picks ${id}`, () => expect(pick({ format }).id).toBe(id));
}

test("-f and -S choose among a stream's sounds, and -S says what best and worst mean", () => {
  for (const choice of [{ format: 'bv+wa' }, { format: 'bv+ba[acodec^=mp4a]' }, { formatSort: 'res,acodec:aac' }])
    expect(pick(choice)).toMatchObject({ id: 'av1', chosenAudio: { renditions: ['aac'] } });
  expect(pick({ formatSort: 'res' }).chosenAudio).toBeUndefined();
  expect(pick({ format: 'worst', formatSort: '+res' }).id).toBe('av1');
});

test('a sort or a format that makes no sense is refused by name', () => {
  for (const sort of ['rez', 'res:big', 'vcodec:divx', 'res:720:480', '-res', 'size:5X', 'lang:de', 'constructor'])
    expect(() => parseSort(`fps,${sort}`)).toThrow(`"${sort}"`);
  for (const format of ['[vcodec>1]', '[height=tall]', '[uploader=me]', "[vcodec~='(']", '(bv', 'b[height<1', 'all'])
    expect(() => parseFormat(format)).toThrow(format);
});
