import { EventEmitter, once } from 'node:events';

/** The steps of a recording that a replay has reached. */
export class Steps {
  private readonly reached = new Set<number>();
  private readonly events = new EventEmitter().setMaxListeners(0);

  hasReached(steps: number[] = []): boolean {
    return steps.every((step) => this.reached.has(step));
  }

  reach(step: number | undefined): void {
    if (step === undefined || this.reached.has(step)) return;
    this.reached.add(step);
    this.events.emit('step');
  }

  async nextStep(): Promise<void> {
    await once(this.events, 'step');
  }
}
