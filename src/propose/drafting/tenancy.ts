// Adds to a draft the `owners` and `shared` without which its run would warn that the scope does not reach a table.

import { typeName } from '../../migrate/cells/words.js';
import type { Plan } from '../../migrate/plan/plan.js';
import { changedGaps, referredGaps } from '../../migrate/plan/scope-gaps.js';
import { someOf } from '../../text.js';
import type { DraftMigration } from './draft.js';

export function withScopeGapsClosed(draft: DraftMigration, plan: Plan): DraftMigration {
  const model = { ...draft.model };
  const doubts = [...draft.doubts];
  for (const { type, chain, key } of referredGaps(plan)) {
    for (const { from, name } of chain) {
      const owned = typeName(from.name);
      model[owned] = { ...model[owned], owners: [name], ...(from === type && key && { key }) };
    }
    doubts.push(
      `${type.name} is taken to belong to a tenant, so rows find only their own tenant's. If all tenants use it, replace its "owners:" by "shared:".`,
    );
  }
  const shared = changedGaps(plan).map(({ type }) => typeName(type.name));
  if (shared.length > 0) {
    doubts.push(
      `These belong to no tenant, so a row can change a record that other tenants use: ${someOf(shared)}. To prevent that, write "keep:" in place of "shared:".`,
    );
  }
  return { ...draft, model, shared, doubts };
}
