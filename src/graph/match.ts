// Decides whether records in memory stand for the same stored record, by the same rules for keys as the writer follows.
// Nothing here reads the database.

import { addTo, getOrAdd } from '../maps.js';
import { keyParts, naturalKeysOf } from '../model/records/keys.js';
import { addDefaults } from '../model/records/lifecycle.js';
import { isRecord, membersOf, typeOf, valueIn } from '../model/records/state.js';
import { type Column, isA, type Key, ownersOf, primaryKeyOf, type RecordType } from '../model/types.js';
import { combinations, keyTokens, partTokens, valueToken } from './key-tokens.js';

function keysOf(type: RecordType): Key[] {
  return [primaryKeyOf(type) ?? [], naturalKeysOf(type)].flat();
}

/** Whether two records are of one type and agree on a primary, secondary or alternate key. */
export function matches(record: object, other: object): boolean {
  return new Candidates([other]).byKey(record) !== undefined;
}

/** Whether `other` could be this record: `other` is of the record's type, and their primary keys do not differ. */
export function minimalMatch(record: object, other: object): boolean {
  const type = typeOf(record);
  return (
    isA(typeOf(other), type) &&
    (primaryKeyOf(type)?.parts ?? []).every((part) => {
      const ours = partTokens(record, part);
      const theirs = partTokens(other, part);
      return ours.length === 0 || theirs.length === 0 || ours.some((token) => theirs.includes(token));
    })
  );
}

/** Records indexed by their keys, so that matching many takes linear time. */
class Candidates<R extends object> {
  private readonly remaining: Set<R>;
  /** The candidates by type, key and token. `scope` stands for the secondary key without the owner's columns. */
  private readonly indexes = new Map<RecordType, Map<Key | 'scope', Map<string, Set<R>>>>();
  /** The sets of the indexes that each candidate is in, so that it can be removed from them. */
  private readonly entries = new Map<R, Set<R>[]>();

  constructor(records: Iterable<R>) {
    this.remaining = new Set(records);
  }

  /** The only candidate that agrees on the primary key, else on the secondary key, else on an alternate. */
  byKey(record: object): R | undefined {
    if (this.remaining.has(record as R)) return record as R;
    const type = typeOf(record);
    // As in the writer, a key with an empty part does not overrule a complete one.
    const isPartial = (key: Key): number => Number(keyParts(record, key) === undefined);
    for (const key of keysOf(type).sort((a, b) => isPartial(a) - isPartial(b))) {
      const tokensOf = (candidate: object): string[] => keyTokens(candidate, key);
      const found = new Set<R>();
      for (const token of tokensOf(record)) {
        for (const other of this.index(type, key, tokensOf).get(token) ?? []) {
          found.add(other);
          if (found.size > 1) break;
        }
      }
      if (found.size === 1) return [...found][0];
    }
    return undefined;
  }

  /** The first candidate that agrees on the secondary key apart from the owner, and has no other primary key. */
  inScope(record: object): R | undefined {
    const type = typeOf(record);
    const ownerColumns = ownersOf(type).flatMap(({ foreignKey }) => foreignKey?.columns ?? []);
    const parts = naturalKeysOf(type)[0]?.parts.filter(({ column }) => !ownerColumns.includes(column)) ?? [];
    const tokensOf = (candidate: object): string[] =>
      combinations(
        parts.map((part) => partTokens(candidate, part)).map((tokens) => (tokens.length > 0 ? tokens : [''])),
      );
    for (const token of tokensOf(record)) {
      for (const other of this.index(type, 'scope', tokensOf).get(token) ?? []) {
        if (minimalMatch(record, other)) return other;
      }
    }
    return undefined;
  }

  remove(record: R): void {
    this.remaining.delete(record);
    for (const entry of this.entries.get(record) ?? []) entry.delete(record);
  }

  private index(type: RecordType, key: Key | 'scope', tokensOf: (record: object) => string[]): Map<string, Set<R>> {
    const byKey = getOrAdd(this.indexes, type, () => new Map());
    return getOrAdd(byKey, key, () => {
      const index = new Map<string, Set<R>>();
      for (const record of this.remaining) {
        if (typeOf(record) !== type) continue;
        for (const token of tokensOf(record)) {
          const entry = getOrAdd(index, token, () => new Set());
          entry.add(record);
          addTo(this.entries, record, entry);
        }
      }
      return index;
    });
  }
}

/**
 * The only one of `others` that agrees with the record on its primary key, or failing that on its secondary key, or
 * failing that on an alternate key.
 */
export function matchIn<R extends object>(record: object, others: Iterable<R>): R | undefined {
  return new Candidates(others).byKey(record);
}

/**
 * Like `matchIn`, for the dependents of owners that are known to match. If no whole key matches, the secondary key is
 * compared without the owner's part.
 */
export function matchInOwnerScope<R extends object>(record: object, others: Iterable<R>): R | undefined {
  const candidates = new Candidates(others);
  // A default may be part of the key.
  return candidates.byKey(record) ?? candidates.inScope(addDefaults(record));
}

/**
 * Pairs each source with at most one of `targets`, and each of those with at most one source. Keys are tried first.
 * Dependents that are left over are then matched in their owner's scope.
 */
export function matchAll<S extends object, T extends object>(sources: Iterable<S>, targets: Iterable<T>): Map<S, T> {
  const candidates = new Candidates(targets);
  const found = new Map<S, T>();
  const sourceList = [...sources];
  const take = (source: S, counterpart: T | undefined): void => {
    if (!counterpart) return;
    found.set(source, counterpart);
    candidates.remove(counterpart);
  };
  for (const source of sourceList) take(source, candidates.byKey(source));
  for (const source of sourceList) {
    if (!found.has(source) && ownersOf(typeOf(source)).length > 0) take(source, candidates.inScope(source));
  }
  return found;
}

/** Whether two records of one type differ in nothing that both have set, down all their references. */
export function contentMatches(record: object, other: object): boolean {
  const compared = new Map<object, Set<object>>();
  const pairs: [object, object][] = [[record, other]];
  for (let pair = pairs.pop(); pair; pair = pairs.pop()) {
    const [ours, theirs] = pair;
    const partners = getOrAdd(compared, ours, () => new Set());
    if (ours === theirs || partners.has(theirs)) continue;
    partners.add(theirs);
    const type = typeOf(ours);
    const differs = (column: Column): boolean => {
      const ourValue = valueIn(ours, column);
      const theirValue = valueIn(theirs, column);
      return ourValue != null && theirValue != null && valueToken(column, ourValue) !== valueToken(column, theirValue);
    };
    if (type !== typeOf(theirs) || type.columns.some(differs)) return false;
    for (const reference of type.references) {
      const members = membersOf(ours, reference);
      const others = membersOf(theirs, reference);
      const [firstMember] = members;
      const [firstOther] = others;
      if (!firstMember || !firstOther) continue;
      const found = reference.many ? matchAll(members, others) : new Map([[firstMember, firstOther]]);
      if (found.size < members.length) return false;
      for (const match of found) pairs.push(match);
    }
  }
  return true;
}

/**
 * Whether two values are equal. Records are compared by key, and collections by their members in any order. Two things
 * that `matched` pairs are equal too.
 */
export function valuesEqual(value: unknown, other: unknown, matched?: ReadonlyMap<unknown, unknown>): boolean {
  if (value === other || Object.is(value, other) || (other !== undefined && matched?.get(value) === other)) return true;
  if (isRecord(value) || isRecord(other)) return isRecord(value) && isRecord(other) && matches(value, other);
  if (value instanceof Date && other instanceof Date) return value.getTime() === other.getTime();
  if (value instanceof Uint8Array && other instanceof Uint8Array) return Buffer.compare(value, other) === 0;
  if (isCollection(value) && isCollection(other)) return sameMembers([...value], [...other], matched);
  return isNumber(value) && isNumber(other) && String(value) === String(other);
}

function isNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

function isCollection(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

function sameMembers(members: unknown[], others: unknown[], matched?: ReadonlyMap<unknown, unknown>): boolean {
  if (members.length !== others.length) return false;
  const records = new Candidates(others.filter(isRecord));
  // How many times each of `others` can still be paired.
  const unpaired = new Map<unknown, number>();
  for (const other of others) unpaired.set(other, (unpaired.get(other) ?? 0) + 1);

  // The result is a list because a member may itself be undefined.
  const partnersOf = (member: unknown): unknown[] => {
    if (unpaired.has(member)) return [member];
    if (matched?.has(member) && unpaired.has(matched.get(member))) return [matched.get(member)];
    if (!isRecord(member)) return [...unpaired.keys()].filter((other) => valuesEqual(member, other));
    const sameKey = records.byKey(member);
    return sameKey ? [sameKey] : [];
  };
  for (const member of members) {
    const partners = partnersOf(member);
    if (partners.length === 0) return false;
    const [partner] = partners;
    const count = unpaired.get(partner)!;
    if (count > 1) {
      unpaired.set(partner, count - 1);
    } else {
      unpaired.delete(partner);
      if (isRecord(partner)) records.remove(partner);
    }
  }
  return true;
}
