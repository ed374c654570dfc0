// The child process in which a run's shims are called, so that a shim which crashes or hangs does not take the worker
// with it.

import { Worker } from 'node:worker_threads';
import { messageOf } from '../../../errors.js';
import { Builder } from '../builder.js';
import type { Reply, Request } from './protocol.js';

const ALIVE_EVERY_MS = 200;

// Ctrl-C reaches the whole process group, but the worker still needs this process to finish the batch that it has
// begun.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
process.on('disconnect', () => process.exit());
// A shim in an endless loop would never hear that its worker was killed, so a thread listens for it.
const WATCHDOG = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, 'SIGKILL'), 1000)`;
new Worker(WATCHDOG, { eval: true }).unref();

let builder: Builder;
let lastSent = 0;

function reply(message: Reply): void {
  lastSent = Date.now();
  process.send!(message);
}

async function answer(request: Request): Promise<unknown> {
  if ('build' in request) return builder.build(request.build);
  if ('extract' in request) return builder.extract(request.extract);
  builder = new Builder(request.setup, () => {
    if (Date.now() - lastSent > ALIVE_EVERY_MS) reply({ alive: true });
  });
  await builder.loadModules();
  return null;
}

process.on('message', (request: Request) => {
  answer(request).then(
    (result) => reply({ result }),
    (error: unknown) => reply({ error: messageOf(error) }),
  );
});
