// What every step of the writer needs: a connection in the caller's transaction, the plan, and the settings.

import type { Connection } from '../postgres/sql.js';
import type { FlushSettings } from './flush/flush.js';
import type { LookupSources } from './lookup/lookups.js';
import type { WritePlan } from './plan/write-plan.js';

export interface WriteContext {
  readonly connection: Connection;
  readonly writePlan: WritePlan;
  readonly lookupSources: LookupSources;
  readonly flushSettings: FlushSettings;
}
