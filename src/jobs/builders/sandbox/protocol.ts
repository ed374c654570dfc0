import type { StoredRow } from '../../../input/opened-file.js';
import type { SavedRow } from '../../../migrate/row/extract.js';
import type { Setup } from '../builder.js';

export type Request =
  { readonly setup: Setup } | { readonly build: readonly StoredRow[] } | { readonly extract: readonly SavedRow[] };

/** `alive` says that another row is done, so that a long batch is not taken for a hang. */
export type Reply = { readonly result: unknown } | { readonly error: string } | { readonly alive: true };
