import { membersOf } from './declarations';
import { code, page, table } from './markdown';

interface Section {
  heading: string;
  takenBy: string;
  /** Each is a file in `lib/` and an interface there. */
  sources: [string, string][];
}

const SECTIONS: Section[] = [
  {
    heading: 'Finding the video',
    takenBy: 'For `reconOptions` and `recon.inspect`. All but `recipes` also fit the `hints` of a recipe.',
    sources: [['video/recon/hints.ts', 'Hints']],
  },
  { heading: 'A recipe', takenBy: 'See [Recipes](recipes.md).', sources: [['video/recon/hints.ts', 'Recipe']] },
  {
    heading: 'What is saved',
    takenBy: 'For `takeoverOptions` and `takeover.download`.',
    sources: [
      ['video/options.ts', 'ChoiceOptions'],
      ['video/options.ts', 'OutputOptions'],
    ],
  },
  {
    heading: 'Transfer',
    takenBy: 'For `takeoverOptions`, and for `reconOptions`, where they apply to its probes.',
    sources: [['video/options.ts', 'TransferOptions']],
  },
  {
    heading: 'Playlists',
    takenBy: 'For `downloadPlaylist`.',
    sources: [['video/playlist/download-playlist.ts', 'PlaylistOptions']],
  },
  {
    heading: 'Recording',
    takenBy:
      'For `harOptions`. A filter is [a glob, a pattern or a function](network.md#filters). The function `record` takes `secrets`, `media` and `match`.',
    sources: [
      ['playwright/recording/options.ts', 'HarOptions'],
      ['video-har/download-recorder.ts', 'RecordOptions'],
    ],
  },
  {
    heading: 'Matching',
    takenBy: 'For `harOptions` and `replay`.',
    sources: [['har/match/matching.ts', 'MatchOptions']],
  },
  {
    heading: 'Network',
    takenBy: 'For `networkOptions` and `new Network`.',
    sources: [['har/network/network.ts', 'NetworkOptions']],
  },
  {
    heading: 'Scripts only',
    takenBy:
      "A test uses Playwright's own options and the fixtures in their place, and sets `allowPrivateNetwork` with `test.use`.",
    sources: [
      ['web/browser/launch.ts', 'LaunchSettings'],
      ['web/session/visit.ts', 'AccessOptions'],
      ['web/session/visit.ts', 'VisitOptions'],
      ['video/download.ts', 'DownloadOptions'],
      ['video/wait-for-video.ts', 'WaitOptions'],
    ],
  },
  { heading: 'Replay', takenBy: 'For `replay`.', sources: [['video-har/commands.ts', 'ReplayRunOptions']] },
  { heading: 'Check', takenBy: 'For `check`.', sources: [['check/check.ts', 'CheckOptions']] },
  { heading: 'Capture', takenBy: 'For `capture`.', sources: [['video-har/capture.ts', 'CaptureOptions']] },
];

export function optionsPage(): string {
  const sections = SECTIONS.flatMap(({ heading, takenBy, sources }) => {
    const members = sources.flatMap(([file, name]) => membersOf(file, name));
    const rows = members.map(({ name, rest, doc }) => [code(name), code(rest), doc]);
    return [`## ${heading}`, takenBy, table(['option', 'type', 'means'], rows)];
  });
  return page(
    'Options',
    'In a test, set them with `test.use` or in the config, as [Fixtures](fixtures.md#options) shows. A function of `reeltake/core` takes them in one flat object. A misspelt key is an error.',
    ...sections,
  );
}
