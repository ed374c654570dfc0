// What the writer needs in order to match records by `@id`, their id in another system. The ledger implements it.

import type { RecordType } from '../model/types.js';

/** An id in another system, and the primary key of its record as a JSON array of texts. */
export type IdPair = readonly [id: string, key: string];

/** The store of the id pairs for one source and scope. */
export interface ExternalIds {
  find(type: RecordType, ids: readonly string[]): Promise<IdPair[]>;
  /**
   * Stores new pairs. `created` lists the keys of the records that are new. A deleted record may have had the same key,
   * and its ids must not pass to the new record.
   */
  save(type: RecordType, pairs: readonly IdPair[], created: readonly string[]): Promise<void>;
}
