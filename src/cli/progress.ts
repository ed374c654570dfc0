// Shows a run's progress as a bar on standard error, if that is a terminal.

import { SingleBar } from 'cli-progress';
import type { RunStatus } from '../index.js';
import { duration, figure } from './output.js';

export class Progress {
  /** The bar, with the time and the count of finished rows at which it was first shown. */
  private shown?: { readonly bar: SingleBar; readonly since: number; readonly doneAtFirst: number };

  readonly show = ({ rows }: RunStatus): void => {
    if (!process.stderr.isTTY) return;
    const done = rows.read - rows.pending;
    this.shown ??= { since: Date.now(), doneAtFirst: done, bar: startBar(rows.read, done) };
    const { bar, since, doneAtFirst } = this.shown;
    const rate = (done - doneAtFirst) / ((Date.now() - since) / 1000);
    const facts = [
      `${figure(done)} of ${figure(rows.read)} rows`,
      ...(rows.failed > 0 ? [`${figure(rows.failed)} failed`] : []),
      ...(rate > 0 ? [`${figure(Math.round(rate))}/s`, `${duration((rows.pending / rate) * 1000)} left`] : []),
    ];
    bar.update(done, { facts: facts.join(', ') });
  };

  stop(): void {
    this.shown?.bar.stop();
  }
}

function startBar(total: number, done: number): SingleBar {
  const bar = new SingleBar({
    format: '{bar} {facts}',
    barsize: 20,
    stream: process.stderr,
    clearOnComplete: true,
    linewrap: null,
  });
  bar.start(total, done, { facts: '' });
  return bar;
}
