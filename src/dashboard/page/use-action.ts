// A hook for the work that a button starts, which tracks whether the work is under way and why it failed.

import { useState } from 'preact/hooks';

export interface Action {
  readonly busy: boolean;
  readonly error?: string;
  start(work: () => Promise<unknown>): void;
}

/** `onDone` is called after each piece of work, whether it succeeded or failed. */
export function useAction(onDone?: () => void): Action {
  const [state, setState] = useState<Omit<Action, 'start'>>({ busy: false });
  return {
    ...state,
    start(work) {
      setState({ busy: true });
      void work()
        .then(
          () => setState({ busy: false }),
          (error: Error) => setState({ busy: false, error: error.message }),
        )
        .then(onDone);
    },
  };
}
