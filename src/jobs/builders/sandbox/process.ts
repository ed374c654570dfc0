import { type ChildProcess, fork } from 'node:child_process';
import { refusal, RowgraftError } from '../../../errors.js';
import { fullText, message } from '../../../messages/catalogue.js';
import type { Message } from '../../../messages/message.js';
import { Requeue } from '../../../queues/requeue.js';
import type { BuilderSetup } from '../builder.js';
import type { Reply, Request } from './protocol.js';

/** The least time allowed for loading the modules. Compiling a user's TypeScript on a busy machine takes a while. */
const LEAST_SETUP_MS = 60_000;

const ALIVE_TICK_MS = 250;

/** The child process died, or was ended for making no progress. */
export class ProcessLost extends Error {
  constructor(
    readonly reason: Message,
    readonly hung: boolean,
  ) {
    super(fullText(reason));
  }
}

/**
 * The child process for one run's shims, which is started again whenever it has died. It takes one request at a time.
 */
export class ShimProcess {
  private child?: ChildProcess;
  private closed = false;

  constructor(
    private readonly setup: BuilderSetup,
    private readonly rowSeconds: number,
  ) {}

  async ask<Result>(request: Request): Promise<Result> {
    const child = this.child?.connected ? this.child : await this.start();
    return (await this.exchange(child, request, this.rowSeconds * 1000)) as Result;
  }

  close(): void {
    this.closed = true;
    this.end();
  }

  private async start(): Promise<ChildProcess> {
    if (this.closed) throw new Requeue(0);
    // What a shim prints goes to standard error, since standard output is the command's result.
    const child = fork(new URL('./child.js', import.meta.url), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 2, 2, 'ipc'],
    });
    this.child = child;
    // A failure also closes the process, and is dealt with there.
    child.on('error', () => {});
    try {
      await this.exchange(child, { setup: this.setup }, Math.max(this.rowSeconds * 1000, LEAST_SETUP_MS));
    } catch (error) {
      this.end();
      throw error instanceof ProcessLost ? refusal('shims-cannot-load', { reason: error.reason }) : error;
    }
    if (this.closed) throw new Requeue(0);
    return child;
  }

  private end(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  /** Sends a request and waits for its result. The process is ended if it gives no sign of life for `limitMs`. */
  private exchange(child: ChildProcess, request: Request, limitMs: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const settle = (finish: () => void): void => {
        clearInterval(clock);
        child.off('message', onMessage).off('close', onClose);
        finish();
      };
      // Silence is counted in ticks, and not against a deadline, so that time in which the worker itself stood still
      // does not count.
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
