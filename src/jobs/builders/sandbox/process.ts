import { type ChildProcess, fork } from 'node:child_process';
import { refusal, RowgraftError } from '../../../errors.js';
import { fullText, message } from '../../../messages/catalogue.js';
import type { Message } from '../../../messages/message.js';
import { Requeue } from '../../../queues/requeue.js';
import type { Setup } from '../builder.js';
import type { Reply, Request } from './protocol.js';

/** Compiling a user's TypeScript on a busy machine takes a while. */
const LEAST_SETUP_MS = 60_000;

const ALIVE_TICK_MS = 250;

/** The process died, or was ended for making no progress. */
export class ProcessLost extends Error {
  constructor(
    readonly reason: Message,
    readonly hung: boolean,
  ) {
    super(fullText(reason));
  }
}

/** A child process for one run's shims, started again whenever it has died. Give it one request at a time. */
export class ShimProcess {
  private child?: ChildProcess;
  private closed = false;

  constructor(
    private readonly setup: Setup,
    private readonly rowSeconds: number,
  ) {}

  async ask<Result>(request: Request): Promise<Result> {
    const limitMs = this.rowSeconds * 1000;
    if (!this.child?.connected) {
      if (this.closed) throw new Requeue(0);
      // What a shim prints goes to standard error, since standard output is the command's result.
      this.child = fork(new URL('./child.js', import.meta.url), {
        execArgv: [],
        serialization: 'advanced',
        stdio: ['ignore', 2, 2, 'ipc'],
      });
      this.child.on('error', () => {});
      await this.exchange(this.child, { setup: this.setup }, Math.max(limitMs, LEAST_SETUP_MS)).catch(
        (error: unknown) => {
          this.end();
          throw error instanceof ProcessLost ? refusal('shims-cannot-load', { reason: error.reason }) : error;
        },
      );
    }
    return (await this.exchange(this.child!, request, limitMs)) as Result;
  }

  close(): void {
    this.closed = true;
    this.end();
  }

  private end(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  private exchange(child: ChildProcess, request: Request, limitMs: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const settle = (finish: () => void): void => {
        clearInterval(clock);
        child.off('message', onMessage).off('close', onClose);
        finish();
      };
      // Ticks, and not a deadline, so that time in which this process itself stood still does not count.
      let silentMs = 0;
      const clock = setInterval(() => {
        silentMs += ALIVE_TICK_MS;
        if (silentMs <= limitMs) return;
        this.end();
        settle(() => reject(new ProcessLost(message('shim-hung', { seconds: limitMs / 1000 }), true)));
      }, ALIVE_TICK_MS);
      const onMessage = (reply: Reply): void => {
        silentMs = 0;
        if ('result' in reply) settle(() => resolve(reply.result));
        if ('error' in reply) settle(() => reject(new RowgraftError(reply.error)));
      };
      const onClose = (status: number | null, signal: string | null): void => {
        const died = new ProcessLost(message('shim-crashed', { ending: signal ?? `exit status ${status}` }), false);
        settle(() => reject(this.closed ? new Requeue(0) : died));
      };
      child.on('message', onMessage).on('close', onClose).send(request);
    });
  }
}
