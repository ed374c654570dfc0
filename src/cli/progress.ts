import { SingleBar } from 'cli-progress';
import type { RunStatus } from '../index.js';
import { duration, figure } from './output.js';

/** A bar on standard error if that is a terminal, and nothing otherwise. */
export class Progress {
  private bar?: SingleBar;
  private first?: { readonly at: number; readonly done: number };

  readonly show = ({ rows }: RunStatus): void => {
    if (!process.stderr.isTTY) return;
    const done = rows.read - rows.pending;
    if (!this.bar) {
      this.first = { at: Date.now(), done };
      this.bar = new SingleBar({
        format: '{bar} {facts}',
        barsize: 20,
        stream: process.stderr,
        clearOnComplete: true,
        linewrap: null,
      });
      this.bar.start(rows.read, done, { facts: '' });
    }
    const rate = (done - this.first!.done) / ((Date.now() - this.first!.at) / 1000);
    const facts = [
      `${figure(done)} of ${figure(rows.read)} rows`,
      ...(rows.failed > 0 ? [`${figure(rows.failed)} failed`] : []),
      ...(rate > 0 ? [`${figure(Math.round(rate))}/s`, `${duration((rows.pending / rate) * 1000)} left`] : []),
    ];
    this.bar.update(done, { facts: facts.join(', ') });
  };

  stop(): void {
    this.bar?.stop();
  }
}
