// Few schemas put the tenant's column in every table. This file finds the tables whose mandatory references lead, in
// one step or several, to a scoped table, and extends the scope to those of them that a run writes.

import { isScoped } from './scope.js';
import { type CompiledModel, holdsKey, type KeyedReference, type RecordType, storedType } from './types.js';

/** The references that every stored record of a type has set. */
export function mandatoryReferences(type: RecordType): KeyedReference[] {
  // `mandatory` is false for a `not null` column that has a default, since a row need not fill that.
  const isNeverEmpty = ({ foreignKey: { columns, fixed } }: KeyedReference): boolean =>
    fixed.length === 0 && columns.every(({ nullable }) => !nullable);
  return type.references
    .filter(holdsKey)
    .filter((reference) => reference.to !== type && (reference.mandatory || isNeverEmpty(reference)));
}

/** Gives a `scopeChain` to each unscoped table that leads to a scoped one. None of the chains limits the run yet. */
export function addScopeChains({ types }: CompiledModel): void {
  if (types.every(({ scope }) => scope.length === 0)) return;
  const scoped = types.filter(isScoped);
  const candidates = types.filter((type) => !type.isShared && !scoped.includes(type));
  const leadingToScope = new Set(scoped);
  // The loop also visits the types that it adds.
  for (const reached of leadingToScope) {
    for (const type of candidates) {
      if (mandatoryReferences(type).some(({ to }) => to === reached)) leadingToScope.add(type);
    }
  }
  for (const type of candidates.filter((candidate) => leadingToScope.has(candidate))) {
    const references = mandatoryReferences(type).filter(({ to }) => leadingToScope.has(to));
    type.scopeChain = { references, limitsRun: false };
  }
}

/** Makes the run see only the records of a type whose chains end in scope. A type with no chain stays as it is. */
export function limitByChain(type: RecordType): void {
  const chain = storedType(type).scopeChain;
  if (!chain || chain.limitsRun) return;
  chain.limitsRun = true;
  // A new record must come to lie in scope. If it refers straight to a scoped table, that is sure, because the run
  // finds nothing else there. Otherwise the tables in between must be limited too.
  const refersToScopedTable = chain.references.some(({ to }) => to.scopeChain === undefined);
  if (!refersToScopedTable) for (const { to } of chain.references) limitByChain(to);
}

/** The references along the shortest chain from a type to a table that the scope already limits. */
export function shortestChain(type: RecordType): KeyedReference[] {
  const chains = new Map<RecordType, KeyedReference[]>([[type, []]]);
  for (const [reached, chain] of chains) {
    if (isScoped(reached)) return chain;
    for (const reference of reached.scopeChain?.references ?? []) {
      if (!chains.has(reference.to)) chains.set(reference.to, [...chain, reference]);
    }
  }
  return [];
}
