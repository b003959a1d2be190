import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { decodedFrames, ffprobe, hashOf, run, soundPackets } from '../../fixtures/judge';
import { expect, test } from '../../fixtures/test';
import { download, inspect, record, replay } from '../../lib/core';
import { file, inTurn, status } from '../../mock-site/answers';
import { clip, clipPath } from '../../mock-site/clips';
import { endless, mpegtsPage } from '../../mock-site/scenarios/muxed';
import { page } from '../../mock-site/scenarios/scenario';

const MAIN = clipPath('main-360.mp4');

/** What ffmpeg makes of the main clip, or of another. */
function made(name, args, input = MAIN) {
  const path = test.info().outputPath(name);
  run('ffmpeg', ['-y', '-i', input, ...args.split(' '), path]);
  return readFileSync(path);
}

/** An FLV's tags, each with its trailer. Written apart from the library's reader. */
function tagsOf(flv) {
  const tags = [];
  for (let at = 13; at < flv.length; at += tags.at(-1).length)
    tags.push(Buffer.from(flv.subarray(at, at + 15 + flv.readUIntBE(at + 1, 3))));
  return tags;
}

const HEADER = clip('main-360.flv').subarray(0, 13);
const flvOf = (tags) => Buffer.concat([HEADER, ...tags]);
const timeOf = (tag) => tag.readUIntBE(4, 3);
const isFrame = (tag) => tag[0] !== 18 && tag[12] === 1;
const withoutMetadata = (flv) => tagsOf(flv).slice(1);

function tagOf(type, milliseconds, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const tag = Buffer.concat([Buffer.alloc(11), body, Buffer.alloc(4)]);
  tag[0] = type;
  tag.writeUIntBE(body.length, 1, 3);
  tag.writeUIntBE(milliseconds % 2 ** 24, 4, 3);
  tag[7] = Math.floor(milliseconds / 2 ** 24);
  tag.writeUInt32BE(11 + body.length, 11 + body.length);
  return tag;
}

const retimed = (tags, change) => tags.map((tag) => tagOf(tag[0], change(timeOf(tag)), tag.subarray(11, -4)));

/** ffmpeg writes HEVC to FLV only from 6.1 on, so the frames of an MP4 are wrapped here. */
function hevcFlv(isEnhanced) {
  const mp4 = made('hevc.mp4', '-an -s 322x182 -c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=10');
  const listing = run('ffprobe', ['-show_packets', '-of', 'json', test.info().outputPath('hevc.mp4')]);
  const at = mp4.lastIndexOf('hvcC');
  const head = (frameType, packet, delay) => {
    const time = [0, delay >> 8, delay & 255];
    if (!isEnhanced) return [(frameType << 4) | 12, packet, ...time];
    const type = packet && !delay ? 3 : packet;
    return [0x80 | (frameType << 4) | type, ...Buffer.from('hvc1'), ...(type === 1 ? time : [])];
  };
  const frames = JSON.parse(listing).packets.map(({ pts_time, dts_time, flags, pos, size }) =>
    tagOf(
      9,
      Math.round(dts_time * 1000) + 1000,
      head(flags[0] === 'K' ? 1 : 2, 1, Math.round((pts_time - dts_time) * 1000)),
      mp4.subarray(Number(pos), Number(pos) + Number(size)),
    ),
  );
  return flvOf([tagOf(9, 0, head(1, 0, 0), mp4.subarray(at + 4, at - 4 + mp4.readUInt32BE(at - 4))), ...frames]);
}

const save = async ({ serve, quick }, bytes, name = 'film.flv') =>
  download((await serve({ [`/${name}`]: file(bytes) })).url(`/${name}`), quick);

test.describe('a whole file', () => {
  for (const extension of ['flv', 'ts']) {
    test(`in ${extension} is listed with its facts, saved as MP4, and not fetched twice`, async ({ serve, quick }) => {
      const url = (await serve({})).url(`/clips/main-360.${extension}`);
      const { best } = await inspect(url, quick);
      expect(best).toMatchObject({ kind: 'file', container: extension, width: 640, height: 360, hasAudio: true });
      expect(Math.abs(best.durationSeconds - 6)).toBeLessThan(0.25);

      const video = await download(url, quick);
      expect([video.kind, extname(video.file), video.warnings]).toEqual(['file', '.mp4', undefined]);
      expect(decodedFrames(video.file)).toEqual(decodedFrames(MAIN));
      expect(soundPackets(video.file)).toEqual(soundPackets(MAIN));
      expect(await download(url, quick)).toMatchObject({ file: video.file, existed: true });
      expect(readdirSync(quick.outputDir)).toHaveLength(1);
    });

    test(`of two ${extension} streams joined, each with its own clock and size, keeps all of both`, async ({
      serve,
      quick,
    }) => {
      const other = clipPath('other-720.mp4');
      const both = Buffer.concat([clip(`main-360.${extension}`), made(`other.${extension}`, '-c copy', other)]);
      const video = await save({ serve, quick }, both, `film.${extension}`);
      expect(decodedFrames(video.file)).toEqual([...decodedFrames(MAIN), ...decodedFrames(other)]);
      expect(ffprobe(video.file).seconds).toBeCloseTo(12, 0);
    });

    test(`in ${extension} with MP3 sound keeps it`, async ({ serve, quick }) => {
      const name = `mp3.${extension}`;
      const video = await save({ serve, quick }, made(name, '-c:v copy -c:a libmp3lame -ar 44100'), name);
      expect(soundPackets(video.file)).toEqual(soundPackets(test.info().outputPath(name)));
      expect(decodedFrames(video.file)).toEqual(decodedFrames(MAIN));
    });

    test(`in ${extension} with sound alone is an M4A`, async ({ serve, quick }) => {
      const name = `sound.${extension}`;
      const video = await save({ serve, quick }, made(name, '-vn -c copy'), name);
      expect([extname(video.file), soundPackets(video.file)]).toEqual(['.m4a', soundPackets(MAIN)]);
      expect(video.warnings).toBeUndefined();
    });
  }

  test('in M2TS is saved as MP4', async ({ serve, quick }) => {
    const video = await save({ serve, quick }, made('a.m2ts', '-c:v copy -c:a ac3'), 'film.m2ts');
    expect([video.height, extname(video.file)]).toEqual([360, '.mp4']);
    expect(decodedFrames(video.file)).toEqual(decodedFrames(MAIN));
    expect(ffprobe(video.file).audio.seconds).toBeCloseTo(6, 0);
  });

  for (const isEnhanced of [false, true]) {
    test(`in FLV with HEVC, ${isEnhanced ? 'enhanced' : 'as codec 12'}, keeps every frame`, async ({
      serve,
      quick,
    }) => {
      const video = await save({ serve, quick }, hevcFlv(isEnhanced));
      expect([video.width, video.height, video.durationSeconds]).toEqual([322, 182, 6]);
      expect(decodedFrames(video.file)).toEqual(decodedFrames(test.info().outputPath('hevc.mp4')));
    });
  }

  test('in FLV whose codec header changes midway keeps both sizes of picture', async ({ serve, quick }) => {
    const other = clipPath('other-720.mp4');
    const second = retimed(withoutMetadata(made('other.flv', '-c copy', other)), (time) => time + 6030);
    const video = await save({ serve, quick }, flvOf([...withoutMetadata(clip('main-360.flv')), ...second]));
    expect(decodedFrames(video.file)).toEqual([...decodedFrames(MAIN), ...decodedFrames(other)]);
    expect(video.warnings).toBeUndefined();
  });

  test('in FLV keeps interlaced size and pixel shape', async ({ serve, quick }) => {
    const bytes = made('a.flv', '-t 1 -an -vf scale=350:284,setsar=16/11 -c:v libx264 -flags +ildct');
    const { file: saved } = await save({ serve, quick }, bytes);
    const shape = ['-show_entries', 'stream=width,height,sample_aspect_ratio', '-of', 'csv=p=0', saved];
    expect(run('ffprobe', shape).trim()).toBe('350,284,16:11');
  });

  for (const [name, change] of Object.entries({
    'pass 24 bits': (time) => time + 2 ** 24 - 3000,
    'wrap at 24 bits': (time) => (time + 2 ** 24 - 3000) % 2 ** 24,
    'wrap at 32 bits': (time) => (time + 2 ** 32 - 3000) % 2 ** 32,
  })) {
    test(`in FLV whose timestamps ${name} runs on`, async ({ serve, quick }) => {
      const video = await save({ serve, quick }, flvOf(retimed(withoutMetadata(clip('main-360.flv')), change)));
      expect([decodedFrames(video.file), video.warnings]).toEqual([decodedFrames(MAIN), undefined]);
      expect(ffprobe(video.file).seconds).toBeCloseTo(6, 1);
    });
  }

  const tags = tagsOf(clip('main-360.flv'));
  const frame = tags.findLastIndex((tag) => tag[0] === 9 && isFrame(tag));
  for (const [name, bytes, message] of [
    ['is cut inside a tag', flvOf(tags).subarray(0, -30), 'ends inside an FLV tag'],
    ['is cut between two tags', flvOf(tags.slice(0, 200)), 'its metadata says'],
    ['lacks bytes in the middle', flvOf(tags.with(100, tags[100].subarray(5))), 'not an FLV tag'],
    ['has a garbled frame', flvOf(tags.with(frame, Buffer.from(tags[frame]).fill(9, 16, 20))), 'garbled frame'],
  ]) {
    test(`in FLV that ${name} fails, and leaves nothing`, async ({ serve, quick, folder }) => {
      const failure = { code: 'incomplete', message: expect.stringContaining(message) };
      await expect(save({ serve, quick }, bytes)).rejects.toMatchObject(failure);
      expect(readdirSync(folder)).toEqual([]);
    });
  }

  for (const [name, args, reason] of [
    ['mpeg2.ts', '-t 1 -c:v mpeg2video -c:a mp2', 'MPEG-2 video'],
    ['sorenson.flv', '-t 1 -an -c:v flv1', 'Sorenson video'],
    ['unlisted-audio.m2ts', '-c copy', 'its audio'],
  ]) {
    test(`that cannot be remuxed, ${name}, is saved as it is with a warning`, async ({ serve, quick, folder }) => {
      const bytes = made(name, args);
      const video = await save({ serve, quick }, bytes, name);
      expect([extname(video.file), hashOf(video.file)]).toEqual([extname(name), hashOf(bytes)]);
      expect(video.warnings).toEqual([expect.stringContaining(reason)]);
      expect(readdirSync(folder)).toHaveLength(1);
    });
  }

  test('in FLV warns of a stretch with no frames', async ({ serve, quick }) => {
    const video = await save({ serve, quick }, flvOf(tags.filter((tag) => timeOf(tag) < 2000 || timeOf(tag) >= 4000)));
    expect(video.warnings).toEqual([expect.stringContaining('no frames for 2.0 s')]);
  });

  test('in TS warns of a second audio track, and of lost packets', async ({ serve, quick }) => {
    const bytes = made('a.ts', '-map 0:v -map 0:a -map 0:a -c copy');
    const lossy = Buffer.concat([bytes.subarray(0, 188 * 5), bytes.subarray(188 * 6)]);
    const { warnings } = await save({ serve, quick }, lossy, 'film.ts');
    expect(warnings).toEqual([expect.stringContaining('lacks packets'), expect.stringContaining('3 tracks')]);
  });
});

/** The main clip between two times, as a live server sends it: headers first, and then wherever it has got to. */
const BROADCASTS = {
  flv(from, to) {
    const tags = withoutMetadata(clip('main-360.flv'));
    const isDue = (tag) => isFrame(tag) && timeOf(tag) >= from * 1000 && timeOf(tag) < to * 1000;
    return flvOf([...tags.slice(0, 2), ...tags.filter(isDue)]);
  },
  ts(from, to) {
    const bytes = clip('main-360.ts');
    const starts = [];
    for (let at = 0; at < bytes.length; at += 188) if (bytes.readUInt16BE(at + 1) === 0x4100) starts.push(at);
    return Buffer.concat([bytes.subarray(0, 188 * 3), bytes.subarray(starts[from * 10], starts[to * 10])]);
  },
};

for (const [extension, between] of Object.entries(BROADCASTS)) {
  const path = `/cam.${extension}`;
  const framesBetween = (from, to) => decodedFrames(MAIN).slice(from * 10, to * 10);

  test.describe(`a live ${extension} response`, () => {
    for (const lane of ['direct', 'browser']) {
      test(`is recorded from a key frame for the duration asked on the ${lane} lane, and replays`, {
        tag: '@slow',
      }, async ({ serve, quick, folder }) => {
        const site = await serve({ '/': mpegtsPage(path, true), [path]: endless(between(0.5, 6)) });
        const har = join(folder, 'site.har');
        const options = { ...quick, lane, durationSeconds: 3 };
        const video = await record(site.url(), har, options);
        expect([video.live, video.lane, video.height, video.warnings]).toEqual([true, lane, 360, undefined]);
        expect(decodedFrames(video.file)).toEqual(framesBetween(1, 4));
        expect(ffprobe(video.file).audio.seconds).toBeGreaterThan(2);

        await site.close();
        const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
        expect([again.live, again.warnings, hashOf(again.file)]).toEqual([true, undefined, hashOf(video.file)]);
      });
    }

    test('leaves a playable file on Ctrl-C', async ({ serve, cli, recurse, folder }) => {
      const running = cli((await serve({ [path]: endless(between(0, 3.1)) })).url(path), '--json');
      await recurse(
        async () => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('stream')),
        ([name]) => Boolean(name) && readFileSync(join(folder, name)).length > between(0, 3).length - 400,
        { interval: 50 },
      );
      running.child.kill('SIGINT');
      const { code, lines } = await running;
      expect([code, lines[0].live, readdirSync(folder).length]).toEqual([0, true, 1]);
      expect(decodedFrames(lines[0].file).slice(0, 30)).toEqual(framesBetween(0, 3));
    });

    /** The first response is the probe's. */
    const served = (...handlers) => ({ [path]: inTurn(endless(between(0, 6)), ...handlers) });

    test('that drops goes on without repeating what the server sends again', async ({ serve, quick }) => {
      const site = await serve(served(endless(between(0, 2.5), 'drops'), status(503), endless(between(2, 6))));
      const video = await download(site.url(path), { ...quick, durationSeconds: 5 });
      expect([decodedFrames(video.file), video.warnings]).toEqual([framesBetween(0, 5), undefined]);
    });

    test('that drops and comes back later has a gap, a warning, and the same replay', async ({
      serve,
      quick,
      folder,
    }) => {
      const site = await serve(
        served(endless(between(0, 2.1), 'drops'), endless(between(3.5, 6), 'ends'), status(404)),
      );
      const har = join(folder, 'site.har');
      const video = await record(site.url(path), har, quick);
      const frames = decodedFrames(video.file);
      expect([frames.slice(0, 20), frames.slice(-20)]).toEqual([framesBetween(0, 2), framesBetween(4, 6)]);
      expect(ffprobe(video.file).seconds).toBeLessThan(4.8);
      expect(video.warnings).toEqual([expect.stringContaining('gap')]);
      expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(video.file));
    });

    test('that is lost for good ends with a warning', async ({ serve, quick }) => {
      const site = await serve(served(endless(between(0, 2.1), 'drops'), status(404)));
      const video = await download(site.url(path), quick);
      expect([video.live, video.warnings]).toEqual([true, [expect.stringContaining('was lost')]]);
      expect(decodedFrames(video.file).slice(0, 20)).toEqual(framesBetween(0, 2));
    });

    test('that ends, and whose server then fails, may have been cut and says so', async ({ serve, quick }) => {
      const site = await serve(served(endless(between(0, 2), 'ends'), status(502)));
      expect((await download(site.url(path), quick)).warnings).toEqual([expect.stringContaining('was lost')]);
    });

    test('that is refused after a drop is looked up again', async ({ serve, quick }) => {
      const site = await serve(served(endless(between(0, 2.5), 'drops'), status(403), endless(between(2, 6))));
      const video = await download(site.url(path), { ...quick, durationSeconds: 5, lane: 'direct' });
      expect([decodedFrames(video.file), video.warnings]).toEqual([framesBetween(0, 5), undefined]);
    });

    test('gives a sample that replays', async ({ serve, quick, folder }) => {
      const har = join(folder, 'site.har');
      const video = await record((await serve(served())).url(path), har, { ...quick, media: 'sample' });
      expect([video.sample, decodedFrames(video.file)]).toEqual([true, framesBetween(0, 2)]);
      expect(hashOf((await replay(har, { ...quick, outputDir: join(folder, 'again') })).file)).toBe(hashOf(video.file));
    });

    test('that turns out to be a file is not called live', async ({ serve, quick }) => {
      const video = await download((await serve({ [path]: endless(between(0, 6), 'ends') })).url(path), quick);
      expect([video.live, video.warnings]).toEqual([undefined, undefined]);
      expect(decodedFrames(video.file)).toEqual(framesBetween(0, 6));
    });

    test('that never sends a frame again fails, and leaves nothing', async ({ serve, quick, folder }) => {
      const site = await serve(served(status(404)));
      await expect(download(site.url(path), quick)).rejects.toMatchObject({ code: 'network' });
      expect(readdirSync(folder)).toEqual([]);
    });
  });
}

test('a live response beside the video does not hold up its recording', { tag: '@slow' }, async ({
  serve,
  quick,
  folder,
}) => {
  const camera = ({ response }) => {
    response.writeHead(200, { 'content-type': 'video/x-flv' }).write(BROADCASTS.flv(0, 2));
    const padding = setInterval(() => response.write(tagOf(18, 0, 'padding')), 100);
    response.on('close', () => clearInterval(padding));
  };
  const site = await serve({
    '/': page('<video src="/clips/main-720.mp4" controls autoplay></video>', 'fetch("/cam.flv")'),
    '/cam.flv': camera,
  });
  const har = join(folder, 'site.har');
  expect(hashOf((await record(site.url(), har, quick)).file)).toBe(hashOf(clip('main-720.mp4')));
  const again = await replay(har, { ...quick, outputDir: join(folder, 'again') });
  expect(hashOf(again.file)).toBe(hashOf(clip('main-720.mp4')));
});
