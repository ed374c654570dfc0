// A retried row leaves the grid, and takes the focused cell with it. This hook remembers where the focus was, so that a
// keyboard user can go on from the same place.

import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { Place } from './grid-keys.js';

/**
 * Holds the place to which the grid returns the focus. Once no rows are left, the focus goes to the message that says
 * so.
 */
export function useGridFocus(isEmpty: boolean): { current: Place | undefined } {
  const focus = useRef<Place>(undefined);
  useEffect(() => {
    const forget = ({ target }: Event): void => {
      if (!(target as Element).closest('.grid, .feedback, .fixing button, dialog')) focus.current = undefined;
    };
    const listening = new AbortController();
    for (const type of ['focusin', 'pointerdown']) addEventListener(type, forget, { signal: listening.signal });
    return () => listening.abort();
  }, []);
  useLayoutEffect(() => {
    if (isEmpty && focus.current && document.activeElement === document.body) {
      document.querySelector<HTMLElement>('.feedback')?.focus();
    }
  });
  return focus;
}
