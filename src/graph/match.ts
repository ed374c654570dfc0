import { addTo, getOrAdd } from '../maps.js';
import { canMatchOn, textIfUnset } from '../model/key-equality.js';
import { keyParts, naturalKeysOf, referenceFilling } from '../model/records/keys.js';
import { addDefaults } from '../model/records/lifecycle.js';
import { isRecord, membersOf, referent, typeOf, valueIn } from '../model/records/state.js';
import { type Column, isA, type Key, type KeyPart, ownersOf, primaryKeyOf, type RecordType } from '../model/types.js';
import { comparableText } from '../model/values/canonical.js';
import { InvalidValue } from '../model/values/invalid-value.js';
import { textOf } from '../model/values/typed.js';

const DEEPEST_KEY = 8;
const identities = new WeakMap<object, string>();
let identityCount = 0;

function identityOf(record: object): string {
  return getOrAdd(identities, record, () => `#${identityCount++}`);
}

/** One text for all the ways in which a value can be held: `1.50` and 1.5, a Date and its ISO form. */
export function valueToken(column: Column, value: unknown): string {
  try {
    return `=${comparableText(column, textOf(column, value))}`;
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return `?${typeof value === 'object' ? identityOf(value as object) : String(value as string)}`;
  }
}

function keysOf(type: RecordType): Key[] {
  return [primaryKeyOf(type) ?? [], naturalKeysOf(type)].flat();
}

/** Two records agree on a key's part if they have a token in common. A referenced record has one for each of its keys. */
function partTokens(record: object, { column, expression }: KeyPart, depth: number): string[] {
  const reference = referenceFilling(record, column);
  if (!reference) {
    const value = valueIn(record, column);
    const ignoresCase = /^(lower|upper)\(/.test(expression ?? '') || column.castType.endsWith('citext');
    return value == null ? [] : [ignoresCase ? valueToken(column, value).toLowerCase() : valueToken(column, value)];
  }
  const other = referent(record, reference)!;
  const { columns, referencedColumns: targets } = reference.foreignKey;
  if (depth >= DEEPEST_KEY) return [identityOf(other)];
  const own = partTokens(other, { column: targets[columns.indexOf(column)]! }, depth + 1);
  const byKeys = naturalKeysOf(typeOf(other)).flatMap((key, index) =>
    keyTokens(other, key, depth + 1).map((token) => `${index}${token}`),
  );
  return [...new Set([identityOf(other), ...own, ...byKeys])];
}

function keyTokens(record: object, key: Key, depth = 0): string[] {
  const given = new Map(key.parts.map((part) => [part.column, partTokens(record, part, depth)]));
  if (!canMatchOn(key, (column) => given.get(column)!.length > 0)) return [];
  return combinations([...given].map(([column, own]) => (own.length > 0 ? own : emptyPartTokens(record, column))));
}

/** A token for each way to take one from every list. */
function combinations(lists: readonly (readonly string[])[]): string[] {
  let all: string[][] = [[]];
  for (const tokens of lists) all = all.flatMap((before) => tokens.map((token) => [...before, token]));
  return all.map((tokens) => JSON.stringify(tokens));
}

function emptyPartTokens(record: object, column: Column): string[] {
  const text = valueIn(record, column) === null ? null : textIfUnset(column);
  return text === undefined ? [] : [text === null ? 'null' : valueToken(column, text)];
}

/** Whether two records are of one type and agree on a primary, secondary or alternate key. */
export function matches(record: object, other: object): boolean {
  return new Candidates([other]).byKey(record) !== undefined;
}

/** Whether `other` could be this record: it is of its type, and their primary keys do not differ. */
export function minimalMatch(record: object, other: object): boolean {
  const type = typeOf(record);
  return (
    isA(typeOf(other), type) &&
    (primaryKeyOf(type)?.parts ?? []).every((part) => {
      const [ours, theirs] = [partTokens(record, part, 0), partTokens(other, part, 0)];
      return ours.length === 0 || theirs.length === 0 || ours.some((token) => theirs.includes(token));
    })
  );
}

/** Records indexed by their keys, so that matching many takes linear time. */
class Candidates<R extends object> {
  private readonly all: Set<R>;
  private readonly indexes = new Map<RecordType, Map<Key | 'scope', Map<string, Set<R>>>>();
  private readonly entries = new Map<R, Set<R>[]>();

  constructor(records: Iterable<R>) {
    this.all = new Set(records);
  }

  /** The only candidate that agrees on the primary key, else on the secondary key, else on an alternate. */
  byKey(record: object): R | undefined {
    if (this.all.has(record as R)) return record as R;
    const type = typeOf(record);
    // As in the writer, a key with an empty part does not overrule a complete one.
    const isPartial = (key: Key): number => Number(keyParts(record, key) === undefined);
    for (const key of keysOf(type).sort((a, b) => isPartial(a) - isPartial(b))) {
      const tokensOf = (one: object): string[] => keyTokens(one, key);
      const found = new Set<R>();
      for (const token of tokensOf(record)) {
        for (const other of this.index(type, key, tokensOf).get(token) ?? []) if (found.add(other).size > 1) break;
      }
      if (found.size === 1) return [...found][0];
    }
    return undefined;
  }

  /** The first candidate that agrees on the secondary key apart from the owner, and whose primary key does not differ. */
  inScope(record: object): R | undefined {
    const type = typeOf(record);
    const owners = ownersOf(type).flatMap(({ foreignKey }) => foreignKey?.columns ?? []);
    const parts = naturalKeysOf(type)[0]?.parts.filter(({ column }) => !owners.includes(column)) ?? [];
    const tokensOf = (one: object): string[] =>
      combinations(parts.map((part) => partTokens(one, part, 0)).map((own) => (own.length > 0 ? own : [''])));
    for (const token of tokensOf(record)) {
      for (const other of this.index(type, 'scope', tokensOf).get(token) ?? [])
        if (minimalMatch(record, other)) return other;
    }
    return undefined;
  }

  remove(record: R): void {
    this.all.delete(record);
    for (const entry of this.entries.get(record) ?? []) entry.delete(record);
  }

  private index(type: RecordType, key: Key | 'scope', tokensOf: (record: object) => string[]): Map<string, Set<R>> {
    const byKey = getOrAdd(this.indexes, type, () => new Map());
    let index = byKey.get(key);
    if (index) return index;
    byKey.set(key, (index = new Map()));
    for (const record of this.all) {
      for (const token of typeOf(record) === type ? tokensOf(record) : []) {
        addTo(this.entries, record, getOrAdd(index, token, () => new Set()).add(record));
      }
    }
    return index;
  }
}

/** The only one of `others` that agrees with the record on its primary key, else its secondary key, else an alternate. */
export function matchIn<R extends object>(record: object, others: Iterable<R>): R | undefined {
  return new Candidates(others).byKey(record);
}

/** As `matchIn`, for the dependents of owners known to match: failing a whole key, the owner's part of it is left out. */
export function matchInOwnerScope<R extends object>(record: object, others: Iterable<R>): R | undefined {
  const candidates = new Candidates(others);
  // A default may be part of the key.
  return candidates.byKey(record) ?? candidates.inScope(addDefaults(record));
}

/** Pairs sources with targets, each at most once: by key, and then dependents in their owner's scope. */
export function matchAll<S extends object, T extends object>(sources: Iterable<S>, targets: Iterable<T>): Map<S, T> {
  const candidates = new Candidates(targets);
  const found = new Map<S, T>();
  const all = [...sources];
  const take = (source: S, target: T | undefined): void => {
    if (!target) return;
    found.set(source, target);
    candidates.remove(target);
  };
  for (const source of all) take(source, candidates.byKey(source));
  for (const source of all) {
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
      const [a, b] = [valueIn(ours, column), valueIn(theirs, column)];
      return a != null && b != null && valueToken(column, a) !== valueToken(column, b);
    };
    if (type !== typeOf(theirs) || type.columns.some(differs)) return false;
    for (const reference of type.references) {
      const [members, others] = [membersOf(ours, reference), membersOf(theirs, reference)];
      if (members.length === 0 || others.length === 0) continue;
      const found = reference.many ? matchAll(members, others) : new Map([[members[0]!, others[0]!]]);
      if (found.size < members.length) return false;
      for (const match of found) pairs.push(match);
    }
  }
  return true;
}

/** Equality of values: records by key, collections by members in any order, and anything that `matched` pairs. */
export function valuesEqual(value: unknown, other: unknown, matched?: ReadonlyMap<unknown, unknown>): boolean {
  if (value === other || Object.is(value, other) || (other !== undefined && matched?.get(value) === other)) return true;
  if (isRecord(value) || isRecord(other)) return isRecord(value) && isRecord(other) && matches(value, other);
  if (value instanceof Date && other instanceof Date) return value.getTime() === other.getTime();
  if (value instanceof Uint8Array && other instanceof Uint8Array) return Buffer.compare(value, other) === 0;
  if (isCollection(value) && isCollection(other)) return sameMembers([...value], [...other], matched);
  const isNumber = (one: unknown): one is number | bigint => typeof one === 'number' || typeof one === 'bigint';
  return isNumber(value) && isNumber(other) && String(value) === String(other);
}

function isCollection(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

function sameMembers(members: unknown[], others: unknown[], matched?: ReadonlyMap<unknown, unknown>): boolean {
  if (members.length !== others.length) return false;
  const records = new Candidates(others.filter(isRecord));
  const left = new Map<unknown, number>();
  for (const other of others) left.set(other, (left.get(other) ?? 0) + 1);
  return members.every((member) => {
    const direct = [member, ...(matched?.has(member) ? [matched.get(member)] : [])].filter((one) => left.has(one));
    const search = (): unknown[] =>
      isRecord(member)
        ? [records.byKey(member) ?? []].flat()
        : [...left.keys()].filter((other) => valuesEqual(member, other));
    const found = direct.length > 0 ? direct : search();
    if (found.length === 0) return false;
    const [partner] = found;
    if (left.get(partner)! > 1) left.set(partner, left.get(partner)! - 1);
    else {
      left.delete(partner);
      if (isRecord(partner)) records.remove(partner);
    }
    return true;
  });
}
