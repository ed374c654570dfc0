import type { Connection } from '../postgres/sql.js';
import type { FlushSettings } from './flush/flush.js';
import type { LookupSources } from './lookup/lookups.js';
import type { WritePlan } from './plan/write-plan.js';

/** Where rows are written, and how. */
export interface WriteContext {
  readonly connection: Connection;
  readonly writePlan: WritePlan;
  readonly lookupSources: LookupSources;
  readonly flushSettings: FlushSettings;
}
