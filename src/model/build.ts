// Compiles plain descriptions of tables (`spec.ts`) into a model whose parts point at each other (`types.ts`), with a
// migration's refinements and scope applied.

import { withReferences } from './declared-references.js';
import { columnNamed, tableNamed, typeNamed, withPlace } from './names.js';
import { generatedColumns, refine } from './refine.js';
import { addRelations } from './relations.js';
import { addScopeChains } from './scope-chains.js';
import { addScope, NO_TENANCY, type Tenancy } from './scope.js';
import type { ConditionSpec, KeySpec, Refinements, TypeSpec } from './spec.js';
import { addSubtypes, shareReferences } from './subtypes.js';
import { type Column, type CompiledModel, type Condition, fillsItself, type Key, type RecordType } from './types.js';

export function buildModel(
  specs: readonly TypeSpec[],
  refinements: Refinements = {},
  tenancy: Tenancy = NO_TENANCY,
): CompiledModel {
  const model = { types: specs.map(buildType), subtypes: [] };
  // Aliases and declared references change a type's description, so the type is rebuilt before anything links to it.
  const rebuild = (type: RecordType, spec: TypeSpec): void => {
    model.types[model.types.indexOf(type)] = buildType(spec);
  };
  for (const [name, { table }] of Object.entries(refinements)) {
    if (table === undefined) continue;
    const type = withPlace(`model.${name}.table`, () => tableNamed(model, table));
    rebuild(type, { ...type.spec, alias: name });
  }
  for (const [name, { references }] of Object.entries(refinements)) {
    if (!references) continue;
    const type = withPlace(`model.${name}`, () => typeNamed(model, name));
    rebuild(type, withReferences(model, type, name, references));
  }
  addSubtypes(model);
  addScope(model, tenancy);
  addRelations(model, generatedColumns(model, refinements));
  shareReferences(model);
  refine(model, refinements);
  // A refinement can take a reference away, so the references are shared out again, and renumbered.
  shareReferences(model);
  for (const type of model.types) {
    for (const [index, reference] of type.references.entries()) reference.index = index;
  }
  addScopeChains(model);
  return model;
}

function buildType(spec: TypeSpec): RecordType {
  const columns = spec.columns.map(
    (column, index): Column => ({
      ...column,
      index,
      mandatory: (!column.nullable || column.required === true) && !fillsItself(column),
    }),
  );
  const bare: RecordType = { name: spec.name, spec, columns, keys: [], checks: [], references: [], scope: [] };
  return {
    ...bare,
    keys: spec.keys.map((key) => buildKey(bare, key)).sort((a, b) => Number(b.primary) - Number(a.primary)),
    checks: (spec.checks ?? []).map((check) => ({ name: check.name, ...buildCondition(bare, check) })),
  };
}

function buildKey(type: RecordType, spec: KeySpec): Key {
  const parts = spec.parts.map((part) => ({ ...part, column: columnNamed(type, part.column) }));
  return {
    index: spec.index,
    parts,
    columns: parts.map((part) => part.column),
    primary: spec.primary ?? false,
    nullsEqual: spec.nullsEqual ?? false,
    predicate: spec.predicate && buildCondition(type, spec.predicate),
  };
}

function buildCondition(type: RecordType, spec: ConditionSpec): Condition {
  return { sql: spec.sql, columns: spec.columns.map((name) => columnNamed(type, name)) };
}
