import { ReeltakeError } from '../../base/errors';
import { displayUrl, printable, shellWord, shorten } from '../../base/text/printable';
import { counted } from '../../base/text/units';
import { statusError } from '../../web/http/failures';
import type { HeaderMap } from '../../web/http/types';
import type { PageText } from './in-page/describe';
import type { GateReport } from './page/gates';

export interface Symptoms {
  url: string;
  status?: number;
  page?: Pick<PageText, 'title' | 'text' | 'hasPasswordField' | 'hasChallengeWidget'>;
  gate?: GateReport;
  playsH264: boolean;
  /** A floating video played, and the page's own player did not. */
  isPlayerIdle?: boolean;
  /** Ads, previews and the like. */
  otherClips: number;
}

/** The `cause` of a `no-video` error on a page that keeps the visitor out. */
export const ACCESS_WALL = 'access wall';

const CHALLENGE =
  /just a moment|checking your browser|verify(ing)? (that )?you are (a )?human|are you a robot|attention required|captcha|unusual traffic/i;
const LOGIN =
  /\b(log ?in|sign ?in|subscribe) to (watch|view|continue|see)|members only|must be (logged|signed) in|login required/i;
const CODEC =
  /(codec|format|h\.?264).{0,40}(not|un) ?supported|(not|n't|cannot) (support|play).{0,40}(codec|format|h\.?264|this video)|no compatible source/i;

export function isChallenge({ page }: Pick<Symptoms, 'page'>): boolean {
  return (
    page !== undefined &&
    (CHALLENGE.test(`${page.title} ${page.text.slice(0, 400)}`) || (page.hasChallengeWidget && page.text.length < 400))
  );
}

/** Something stands between the visitor and the page's content. */
export function isWalled(symptoms: Pick<Symptoms, 'page' | 'status' | 'gate'>): boolean {
  const { page, gate, status = 200 } = symptoms;
  if (gate && gate.kind !== 'dialog') return true;
  return status >= 400 || isChallenge(symptoms) || Boolean(page?.hasPasswordField) || LOGIN.test(page?.text ?? '');
}

const LOG_IN = 'Run "reeltake login URL" and use --storage-state, or pass --cookies';

/** What a gate says, and how to get past it. */
function describeGate({ kind, text, selector }: GateReport): [seen: string, advice: string] {
  const quote = `"${shorten(printable(text), 200)}"`;
  const flag = selector && `--play-selector ${shellWord(selector)}`;
  if (kind === 'login')
    return [
      `it shows a login wall, ${quote}`,
      flag ? `${LOG_IN}. To press its button, pass ${flag} and run again` : LOG_IN,
    ];
  const byHand = 'Answer it yourself in "reeltake login URL", then use --storage-state';
  return kind === 'age'
    ? [`it asks your age, ${quote}`, flag ? `That is yours to answer: to say yes, pass ${flag} and run again` : byHand]
    : [`it shows a dialog, ${quote}`, flag ? `To press its button, pass ${flag} and run again` : byHand];
}

/** For a page that answered with an error status. */
export function errorForStatus(url: string, status: number, headers: HeaderMap = {}): ReeltakeError {
  return status === 404 || status === 410
    ? new ReeltakeError(
        'no-video',
        `No video was found on ${displayUrl(url)}: the server answered ${status}. Check the address.`,
      )
    : statusError({ status, url, headers });
}

/** Says what was seen on a page that gave no video, and what to try. */
export function diagnose(symptoms: Symptoms): ReeltakeError {
  const { url, status = 200, page, gate, playsH264, isPlayerIdle, otherClips } = symptoms;
  const cause = isWalled(symptoms) && status < 404 ? ACCESS_WALL : undefined;
  const none = (seen: string, advice: string): ReeltakeError =>
    new ReeltakeError(
      'no-video',
      `No video was found on ${displayUrl(url)}: ${seen}. ${advice}. Or play it yourself with --pick.`,
      { cause },
    );
  if (isChallenge(symptoms))
    return none(
      'it shows a challenge page (a bot check)',
      'Pass it yourself with "reeltake login URL", then use --storage-state',
    );
  if (status >= 400) return errorForStatus(url, status);
  if (gate && gate.kind !== 'dialog') return none(...describeGate(gate));
  if (isWalled(symptoms))
    return gate ? none(...describeGate({ ...gate, kind: 'login' })) : none('it shows a login wall', LOG_IN);
  if (!playsH264)
    return none(
      'this browser was built without the H.264 codec, which most players need',
      'Pass a Chrome or Edge with --browser',
    );
  if (CODEC.test(page?.text ?? ''))
    return none('the page says that its codec or format is not supported', 'Pass a Chrome or Edge with --browser');
  if (gate) return none(...describeGate(gate));
  if (isPlayerIdle)
    return none(
      'its own player did not start, and only a floating one played',
      'Try --play-selector to name the play button, or --url-glob to take the floating video',
    );
  const seen = otherClips
    ? `it played only ads or previews (${counted(otherClips, 'clip')})`
    : 'nothing played, and the page lists no media';
  return none(seen, 'Try --wait for longer, or --play-selector to name the play button');
}
