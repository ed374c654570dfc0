// Matches one file to the application's tables: chooses the target and the tenant, and gives each field its column.
// This runs after `reading/` has profiled the file, and before `drafting/` turns the result into a migration.

import { buildModel } from '../model/build.js';
import type { CompiledModel, RecordType } from '../model/types.js';
import { withExternalIds } from './ids/external-ids.js';
import { withOwnId } from './ids/own-ids.js';
import { bestPlacement } from './placing/best-placement.js';
import { impliedReferences } from './placing/implied-references.js';
import { markLists } from './placing/lists.js';
import { placeAround } from './placing/place-around.js';
import type { Placement } from './placing/placement.js';
import { type StoredCounter, withReferredKeys } from './placing/referred-keys.js';
import { type Tenant, tenantOf } from './placing/tenant.js';
import type { Profile } from './reading/profile.js';

/** How a file fits the tables. */
export interface Fit {
  /** The model of the tables, with the references that column names imply and with the tenant's scope. */
  readonly model: CompiledModel;
  /** Builds that model anew. Compiling a plan extends its model's scope, so each draft is tried on a new one. */
  readonly freshModel: () => CompiledModel;
  readonly placement: Placement;
  readonly tenant?: Tenant;
}

/** Returns undefined if no target is given and no table explains much of the file. */
export async function fitToTables(
  tables: CompiledModel,
  profile: Profile,
  fileStem: string,
  target: RecordType | undefined,
  countStored: StoredCounter,
): Promise<Fit | undefined> {
  const { fields } = profile;
  const specs = tables.types.map(({ spec }) => spec);
  const references = impliedReferences(tables);
  let model = buildModel(specs, references);
  markLists(model, fields);
  let placement = target ? placeAround(sameTypeIn(model, target), fields) : bestPlacement(model, fields, fileStem);
  if (!placement) return undefined;

  const tenant = tenantOf(model, placement);
  const scope = tenant ? [{ name: tenant.column, value: '1', place: 'scope' }] : [];
  const freshModel = (): CompiledModel => buildModel(specs, references, { scope });
  if (tenant) {
    // A scope changes owners, keys and collections whatever its value, so the fields are placed again under any value.
    model = freshModel();
    markLists(model, fields);
    placement = { ...placeAround(sameTypeIn(model, placement.targetRoute.type), fields), rivals: placement.rivals };
  }

  // Only a run knows which tenant it loads, so values are sought among the records of all tenants.
  const countInAllTenants: StoredCounter = (type, { index }, texts) => {
    const unscoped = sameTypeIn(tables, type);
    return countStored(unscoped, unscoped.columns[index]!, texts);
  };
  placement = withOwnId(placement, profile, fileStem);
  placement = await withReferredKeys(model, placement, countInAllTenants);
  placement = await withExternalIds(placement, countInAllTenants);
  return { model, freshModel, tenant, placement };
}

/** Finds a type's counterpart in another model of the same tables. */
function sameTypeIn({ types }: CompiledModel, type: RecordType): RecordType {
  return types.find(({ name }) => name === type.name)!;
}
