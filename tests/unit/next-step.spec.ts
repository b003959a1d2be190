import { expect, test } from '@playwright/test';
import { surveyOf } from '../../fixtures/surveys';
import { ReeltakeError } from '../../lib/base/errors';
import { wantOf } from '../../lib/video/save/choose';
import { KnownProblemError, nextStep } from '../../lib/video/save/next-step';
import { videosOf } from '../../lib/video/survey/videos';
import { ReplacedError } from '../../lib/video/takeover/pieces/part';
import { NotMediaError } from '../../lib/web/http/failures';

const LADDER = [1080, 720, 480, 360, 240].map((height) => ({ kind: 'hls', height }));
const FILES = [720, 360].map((height) => ({ height }));
const CAPTURE = { id: 'capture', kind: 'capture', source: { type: 'capture' }, played: true };

const refused = (status) => ({
  error: new ReeltakeError(status === 403 ? 'denied' : 'network', `Got ${status}.`, { status }),
});
const NOT_MEDIA = { error: new NotMediaError('https://films.test/') };
const [WHOLE, REPLACED, LOST] = [{}, { error: new ReplacedError() }, { error: new ReeltakeError('network', 'Lost.') }];
const [SILENT, SHORTER, SMALLER] = ['silent', 'shorter', 'smaller'].map((kind) => ({
  differences: [{ kind, text: `is ${kind}` }],
}));

/** Gives each candidate that is tried the next outcome, and tells the whole course. */
function courseOf(renditions, outcomes, { capture, lane, ...choice } = {}) {
  const survey = surveyOf(renditions);
  const want = { ...wantOf(survey, { choice, transfer: { lane } }), capture };
  const attempts = [];
  for (;;) {
    const next = nextStep(videosOf(survey)[0], attempts, want);
    const tried = attempts.map(({ candidate }) => candidate.id.replace('hls-', '')).join(' ');
    if ('fail' in next) return `${tried}: ${next.fail.message.split('.')[0]}`;
    if ('keep' in next) return `${tried}: keeps ${next.keep.candidate.id}, warnings ${next.warnings.length}`;
    attempts.push({ candidate: next.try, ...(outcomes[attempts.length] ?? outcomes.at(-1)) });
  }
}

for (const [what, renditions, outcomes, course, options] of [
  ['a whole file is kept', FILES, [WHOLE], '720p: keeps 720p, warnings 0'],
  ['an absent rendition gives way', LADDER, [refused(404), SMALLER], '1080p 720p: keeps hls-720p, warnings 1'],
  [
    'so does one that a recording gave up',
    LADDER,
    [{ error: new KnownProblemError('Gone') }, WHOLE],
    '1080p 720p: keeps hls-720p, warnings 1',
  ],
  ['so does one that is not media', LADDER, [NOT_MEDIA, WHOLE], '1080p 720p: keeps hls-720p, warnings 1'],
  ...[500, 503, 429, 408].map((status) => [
    `a ${status} is an outage`,
    LADDER,
    [refused(status)],
    `1080p: Got ${status}`,
  ]),
  ['a lost network is an outage', LADDER, [LOST], '1080p: Lost'],
  ['an outage ends the way down', LADDER, [refused(404), refused(503)], '1080p 720p: Got 404'],
  ['four renditions are tried at most', LADDER, [refused(404)], '1080p 720p 480p 360p: Got 404'],
  ['a fallback obeys -f', LADDER, [refused(404)], '360p 240p: Got 404', { format: 'best[height<=360]' }],
  ['a plain file has no fallback', FILES, [refused(404)], '720p: Got 404'],
  [
    'a refusal turns to the player',
    FILES,
    [refused(403), WHOLE],
    '720p capture: keeps capture, warnings 0',
    { capture: CAPTURE },
  ],
  [
    'a failed capture leaves the first error',
    FILES,
    [refused(403), LOST],
    '720p capture: Got 403',
    { capture: CAPTURE },
  ],
  ['a chosen lane rules a capture out', FILES, [refused(403)], '720p: Got 403', { capture: CAPTURE, lane: 'direct' }],
  ['a replaced video starts again', FILES, [REPLACED, REPLACED, WHOLE], '720p 720p 720p: keeps 720p, warnings 0'],
  ['but only twice', FILES, [REPLACED], expect.stringMatching(/^720p 720p 720p: The video keeps changing/)],
  ['a silent file gives way to one with sound', FILES, [SILENT, WHOLE], '720p 360p: keeps 360p, warnings 0'],
  ['and is kept with a warning if none has any', FILES, [SILENT], '720p 360p: keeps 720p, warnings 1'],
  [
    'a short file is never kept',
    FILES,
    [SHORTER, LOST],
    '720p 360p: The file is shorter, and no other rendition is whole',
  ],
  [
    'a stream that played has proved its length',
    [{ ...LADDER[0], played: true }, LADDER[1]],
    [SHORTER],
    '1080p: keeps hls-1080p, warnings 1',
  ],
]) {
  test(what, () => expect(courseOf(renditions, outcomes, options)).toEqual(course));
}

for (const [what, renditions, options, id] of [
  [
    '-x takes a file of the same sound',
    [
      { height: 720, durationSeconds: 9 },
      { hasVideo: false, durationSeconds: 9 },
    ],
    { extractAudio: true },
    'audio',
  ],
  [
    '-x leaves a sound of another length',
    [
      { height: 720, durationSeconds: 90 },
      { hasVideo: false, durationSeconds: 9 },
    ],
    { extractAudio: true },
    '720p',
  ],
  [
    '-x passes over a silent picture',
    [{ height: 720, hasAudio: false }, { height: 360 }],
    { extractAudio: true },
    '360p',
  ],
  [
    'a chosen lane passes over a capture',
    [{ kind: 'capture', height: 720 }, { height: 360 }],
    { lane: 'direct' },
    '360p',
  ],
]) {
  test(what, () => expect(wantOf(surveyOf(renditions), { choice: options, transfer: options }).first.id).toBe(id));
}
