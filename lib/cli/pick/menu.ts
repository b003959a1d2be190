import { printable, shorten } from '../../base/text/printable';
import { duration, megabytes } from '../../base/text/units';
import type { Played } from '../../video/pick/watch';

const ROLE_NOTES: Record<Played['role'], string> = {
  own: '',
  view: '',
  loop: 'a silent loop',
  ad: 'perhaps an ad',
  related: 'perhaps a related clip',
  preview: 'perhaps a preview',
  effect: 'a background sound',
};

function lineOf({ number, role, survey }: Played): string {
  if (survey instanceof Error) return `  ${number}. cannot be saved: ${printable(survey.message)}`;
  const { width, height, live, durationSeconds, size, bitrate } = survey.best;
  const estimate = bitrate && durationSeconds && !live && `about ${megabytes((bitrate * durationSeconds) / 8)}`;
  const facts = [
    live ? 'live' : durationSeconds && duration(durationSeconds),
    height ? `${width}x${height}` : !survey.best.hasVideo && 'sound only',
    size ? megabytes(size) : estimate,
    ROLE_NOTES[role],
  ];
  return `  ${number}. ${shorten(printable(survey.videos[0]?.caption ?? survey.title), 60)} (${facts.filter(Boolean).join(', ')})`;
}

/** The videos that have played, as a person is shown them. */
export class Menu {
  readonly all: Played[] = [];
  private readonly say: (text: string) => void;

  constructor(say: (text: string) => void) {
    this.say = say;
  }

  /** The one that Enter chooses: the only one that is no ad, preview or loop. */
  private get clear(): Played | undefined {
    const own = this.all.filter(({ role }) => role === 'own');
    return own.length === 1 ? own[0] : undefined;
  }

  get question(): string {
    if (!this.all.length) return 'Nothing has played yet. Play the video in the window.';
    return this.clear
      ? `Press Enter to save ${this.clear.number}, or type another number.`
      : 'Type the number of the one to save.';
  }

  note(played: Played): void {
    const before = this.all.map(lineOf).join('\n');
    this.all[played.number - 1] = played;
    const lines = this.all.map(lineOf).join('\n');
    if (lines !== before) this.say(`Played:\n${lines}\n${this.question}`);
  }

  choose(answer: string): Played | undefined {
    return answer ? this.all.find(({ number }) => String(number) === answer) : this.clear;
  }
}
