import { ReeltakeError } from '../base/errors';
import { displayUrl, shellWord } from '../base/text/printable';
import type { MatchedRequest } from '../har/match/matching';
import { type Miss, missError } from '../har/replay/miss';
import { Replay, type ReplayOptions } from '../har/replay/replay';
import type { DownloadPlugin, LiveStream, Surveyed } from '../video/plugin';
import type { Candidate, Survey } from '../video/survey/types';
import { isOfMainVideo } from '../video/survey/videos';
import { BLOCKED_HOSTS, hostPattern } from '../web/network/blocklist';
import type { Transport } from '../web/session/plugin';
import { type DownloadRecording, readDownloadRecording, renditionName } from './notes';

/** How much longer than when it was recorded a replayed page may take to show its video. */
const GRACE_MS = 1000;
const AD_HOSTS = hostPattern(BLOCKED_HOSTS);

/** How likely it is that the video depended on a request, going by what the browser says it is for. */
function weightOf({ url, method, requestHeaders }: MatchedRequest): number {
  const purpose = `${requestHeaders['sec-fetch-dest']} ${requestHeaders.accept}`;
  if (AD_HOSTS.test(url) || /^(image|font|style)| (image\/|text\/css)/.test(purpose) || url.endsWith('/favicon.ico'))
    return 0;
  return method === 'GET' ? 2 : 1;
}

/** A recorded URL has had its secrets replaced. A given one has not, so it is shown only if nothing need be hidden. */
function commandToRecord({ url: recorded, path, notes }: DownloadRecording, given?: string): string {
  const url = given === undefined ? recorded : displayUrl(given) === given ? given : undefined;
  const media = notes?.media === 'sample' ? ' --media sample' : '';
  return `reeltake record ${shellWord(url ?? 'URL')} --har ${shellWord(path)}${media}`;
}

/** A rendition that the page requested and the recording lacks may be the best one. */
function checkRenditions({ candidates }: Survey): void {
  for (const { problem, requested } of candidates.filter(isOfMainVideo))
    if (requested && problem?.code === 'replay-miss') throw new ReeltakeError(problem.code, problem.message);
}

/** Runs a download on a replay, which stops a live stream where it stopped and skips a rendition that was given up. */
export class DownloadReplay implements DownloadPlugin {
  readonly replay: Replay;
  readonly recording: DownloadRecording;
  readonly isSample: boolean;
  readonly transport: Transport;
  readonly gate: Promise<void>;
  private readonly weights = new Map<Miss, number>();
  private liveStreams = 0;

  private constructor(replay: Replay, recording: DownloadRecording) {
    const clock = [...(recording.notes?.clock ?? [])];
    this.replay = replay;
    this.recording = recording;
    this.isSample = recording.notes?.media === 'sample';
    this.gate = recording.verified;
    this.transport = {
      ...replay.transport,
      date: () => (clock.length > 1 ? clock.shift() : clock[0]) ?? Date.now(),
      errorAfter: (elapsedMs) => this.missAfter(elapsedMs),
    };
    replay.on('pageMiss', (miss, requested) =>
      this.weights.set(miss, Math.max(weightOf(requested), this.weights.get(miss) ?? 0)),
    );
  }

  /** `url` is the page that the run starts at. Default: the recorded one. */
  static async start(path: string, options: ReplayOptions & { url?: string } = {}): Promise<DownloadReplay> {
    const recording = readDownloadRecording(path);
    const recordCommand = options.recordCommand ?? commandToRecord(recording, options.url);
    return new DownloadReplay(await Replay.start(recording, { ...options, recordCommand }), recording);
  }

  async onSurvey({ survey }: Surveyed): Promise<void> {
    checkRenditions(survey);
  }

  problemWith(candidate: Candidate): string | undefined {
    return new Map(this.recording.notes?.abandoned).get(renditionName(candidate));
  }

  beginLive(): LiveStream {
    return { limits: this.recording.notes?.liveSegments?.[this.liveStreams++] };
  }

  private missAfter(elapsedMs: number): ReeltakeError | undefined {
    const [[miss, weight] = []] = [...this.weights].sort((a, b) => b[1] - a[1]);
    const isOverdue = elapsedMs > (this.recording.notes?.reconSeconds || 4) * 1000 + GRACE_MS;
    return miss && weight && isOverdue ? missError(miss) : undefined;
  }
}
