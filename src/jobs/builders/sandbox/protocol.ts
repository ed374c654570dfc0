// What a worker and the child process of a run's shims say to each other.

import type { StoredRow } from '../../../input/opened-file.js';
import type { SavedRow } from '../../../migrate/row/extract.js';
import type { BuilderSetup } from '../builder.js';

export type Request =
  | { readonly setup: BuilderSetup }
  | { readonly build: readonly StoredRow[] }
  | { readonly extract: readonly SavedRow[] };

/** `alive` says that another row is done, so that a long batch is not taken for a hang. */
export type Reply = { readonly result: unknown } | { readonly error: string } | { readonly alive: true };
