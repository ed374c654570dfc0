// Turns Ctrl-C and SIGTERM into an AbortSignal.

import { once } from 'node:events';
import { RowgraftError } from '../errors.js';
import { EXIT } from './exit.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** The first Ctrl-C or SIGTERM aborts the signal, so that work ends in good order. The second ends the process. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (): void => {
    if (controller.signal.aborted) process.exit(EXIT.refused);
    controller.abort(new RowgraftError('interrupted before anything was written'));
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  return controller.signal;
}

export async function untilAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}
