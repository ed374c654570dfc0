// Finds by halving which items of a statement the database refuses, and gets the other items through.

import { inSavepoint } from './connection/transaction.js';
import { asksForAnotherTry } from './errors.js';
import type { Connection } from './sql.js';

/** How often one item is tried, if a trigger asks for another try. */
const MOST_TRIES = 3;

/**
 * Runs `work` on the items in a savepoint. If the database refuses, the items are halved until each refused item stands
 * alone. Returns the refused items with their errors.
 */
export async function isolateRefused<Item>(
  connection: Connection,
  items: readonly Item[],
  work: (items: readonly Item[]) => Promise<void>,
  isRefusal: (error: unknown) => boolean,
  triesLeft = MOST_TRIES,
): Promise<{ item: Item; error: unknown }[]> {
  try {
    if (items.length > 0) await inSavepoint(connection, () => work(items));
    return [];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const mayTryAgain = items.length === 1 && triesLeft > 1 && asksForAnotherTry(error);
    if (mayTryAgain) return isolateRefused(connection, items, work, isRefusal, triesLeft - 1);
    if (items.length === 1) return items.map((item) => ({ item, error }));
    const middle = items.length >> 1;
    const inFirstHalf = await isolateRefused(connection, items.slice(0, middle), work, isRefusal);
    const inSecondHalf = await isolateRefused(connection, items.slice(middle), work, isRefusal);
    return [...inFirstHalf, ...inSecondHalf];
  }
}
