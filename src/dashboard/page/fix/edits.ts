// Keeps the cells that the user has changed in the grid until they are sent, and warns before the tab is closed on
// them.

import { useState } from 'preact/hooks';

/** By row: the cells that the user has changed. */
export type Edits = ReadonlyMap<number, Readonly<Record<string, string>>>;

/**
 * The edits by run. They are kept here to outlast a visit to another view, but not in storage, since they are
 * customers' data.
 */
const unsaved = new Map<string, Edits>();

addEventListener('beforeunload', (event) => {
  if ([...unsaved.values()].some(({ size }) => size > 0)) event.preventDefault();
});

/** Like `useState`, for the unsaved edits of one run. */
export function useEdits(run: string): [Edits, (change: (edits: Edits) => Edits) => void] {
  const [, setVersion] = useState(0);
  const current = (): Edits => unsaved.get(run) ?? new Map();
  return [
    current(),
    (change) => {
      unsaved.set(run, change(current()));
      setVersion((version) => version + 1);
    },
  ];
}
