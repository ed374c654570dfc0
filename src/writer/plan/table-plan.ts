// The part of a write plan that describes one table: how its records are matched, fetched, validated, locked and
// flushed.

import type { Shape } from '../../graph/flat/node.js';
import { isScoped, isScopedByHolder } from '../../model/scope.js';
import {
  type Column,
  columnsSetBy,
  holdsKey,
  type Key,
  type KeyedReference,
  ownersOf,
  primaryKeyOf,
  type RecordType,
} from '../../model/types.js';
import { EXTERNAL_ID, storedColumns } from '../../model/virtual-columns.js';
import type { Search } from '../../postgres/statements/lookups.js';
import { listingColumns, unfilledColumns } from './columns.js';

/**
 * A set of columns on which records are matched: a key, the columns that a foreign key refers to, or a record's values.
 */
export interface Matcher extends Search {
  /** The matcher's number among all the matchers of the plan. */
  readonly id: number;
  readonly table: TablePlan;
  readonly columns: readonly Column[];
  readonly key?: Key;
  /** Only the database can tell whether two different texts are equal. */
  readonly loose: boolean;
}

export interface KeyMatcher extends Matcher {
  readonly key: Key;
}

export interface TablePlan {
  readonly type: RecordType;
  /** The table's place in the write order. */
  readonly rank: number;
  /** If the results list the table's matched records: the columns that name them. */
  readonly listedBy?: readonly Column[];
  readonly matching: MatchingPlan;
  readonly lookup: LookupPlan;
  readonly validation: ValidationPlan;
  readonly locking: LockingPlan;
  readonly flush: FlushPlan;
}

/** The ways in which a node finds its record. */
interface MatchingPlan {
  /** A matcher for each of the type's keys, the primary key first. */
  readonly keys: KeyMatcher[];
  /** The matchers that have been asked for by their columns. */
  readonly byColumns: Map<string, Matcher>;
  /** Present if the run gives or seeks the table's records by `@id`. */
  byExternalId?: Matcher;
  /** The table's references lead back to it, so saving a referenced record can create a record of this table. */
  readonly cyclic: boolean;
}

/** What is read of a stored record, and what the recheck compares. */
interface LookupPlan {
  /** The columns that a lookup brings back. */
  readonly fetched: readonly Column[];
  /** The fetched columns on which the outcome of a row can depend. */
  readonly decisive: readonly Column[];
  /** A record's row version shows any change that bears on a lookup. */
  readonly versioned: boolean;
}

/** What a record must have, and what fills the columns that its row leaves empty. */
interface ValidationPlan {
  /** The columns of the unique keys that a record outside the scope may hold, unseen by the simulation. */
  readonly keyColumnsOfOthers: readonly Column[];
  readonly mandatory: readonly Column[];
  /** The columns to which the model gives a default. */
  readonly withInitial: readonly Column[];
  /** The `not null` columns that nothing in the run fills, and that a trigger may fill. */
  readonly leftToTrigger: readonly Column[];
  /** Where the type can have several owners: their foreign keys, of which exactly one must be set. */
  readonly rivalOwners: readonly KeyedReference[];
}

/** What decides the locks that a batch takes on the table and on its records. */
interface LockingPlan {
  /** The run may write the table's records, or give them external ids. */
  readonly written: boolean;
  /** No unique index would stop two writers from creating the same record. */
  readonly unguarded: boolean;
  /**
   * The run sets references to this table for which the database has no foreign key. So only a lock keeps a referenced
   * record from being deleted meanwhile.
   */
  readonly isLooselyReferred: boolean;
}

/** The columns and references that need special care when the table's changes are written. */
interface FlushPlan {
  /** The json columns in which the run sets keys. */
  readonly patched: readonly Column[];
  /** The columns at which foreign keys and external ids point. */
  readonly referenced: readonly Column[];
  /** The references that the run sets from this table to itself, or to a table that is written later. */
  readonly backward: readonly KeyedReference[];
}

/** What a table's plan needs to know of the whole run. */
interface RunOutline {
  readonly shapes: readonly Shape[];
  /** The types in the order in which they are written. */
  readonly order: readonly RecordType[];
  /** The references that the run sets. */
  readonly references: readonly KeyedReference[];
  readonly wholeRecords: boolean;
  readonly watched: readonly string[];
}

/** What the run does with one table. */
interface TableUse {
  readonly type: RecordType;
  readonly shapes: readonly Shape[];
  /** The shapes that may create or update records. */
  readonly writingShapes: readonly Shape[];
  /** The references that the run sets on the table's records. */
  readonly outgoing: readonly KeyedReference[];
  /** The run may give the table's records external ids. */
  readonly gainsIds: boolean;
}

export function planTable(type: RecordType, run: RunOutline): TablePlan {
  const use = useOf(type, run);
  const rank = run.order.indexOf(type);
  const listedBy = run.watched.includes(type.spec.table) ? listingColumns(type) : undefined;
  const validation = planValidation(use);
  const flush = planFlush(use, rank, run);
  const lookup = planLookup(use, { listedBy, validation, flush }, run);
  return {
    type,
    rank,
    listedBy,
    matching: planMatching(use, run),
    lookup,
    validation,
    locking: planLocking(use, run),
    flush,
  };
}

function useOf(type: RecordType, run: RunOutline): TableUse {
  const shapes = run.shapes.filter((shape) => shape.type === type);
  return {
    type,
    shapes,
    writingShapes: shapes.filter((shape) => shape.mode !== 'find'),
    outgoing: run.references.filter((reference) => reference.from === type),
    gainsIds: shapes.some(
      ({ columns, onDemand, mode }) => columns.includes(EXTERNAL_ID) && (!onDemand || mode === 'save'),
    ),
  };
}

/** The matchers start empty. `WritePlan` adds them, because it numbers the matchers of all tables together. */
function planMatching({ type, outgoing }: TableUse, run: RunOutline): MatchingPlan {
  return { keys: [], byColumns: new Map(), cyclic: typesReachedBy(outgoing, run.references).has(type) };
}

/** A lookup must bring back every column that the other parts of the table's plan will read. */
function planLookup(
  { type, shapes, writingShapes, outgoing }: TableUse,
  { listedBy, validation, flush }: Pick<TablePlan, 'listedBy' | 'validation' | 'flush'>,
  run: RunOutline,
): LookupPlan {
  const conditions = [
    ...type.keys.flatMap((key) => key.predicate ?? []),
    ...(writingShapes.length > 0 ? type.checks : []),
  ];
  const needed = new Set([
    ...(listedBy ?? []),
    ...shapes.flatMap((shape) => storedColumns(shape.columns)),
    ...type.scope.map(({ column }) => column),
    ...validation.withInitial,
    ...[...outgoing, ...validation.rivalOwners].flatMap(columnsSetBy),
    ...[...type.keys, ...conditions].flatMap(({ columns }) => columns),
    ...flush.referenced,
    // A stored record cannot lack a `not null` column, so only the other mandatory columns need checking.
    ...validation.mandatory.filter((column) => column.nullable),
  ]);
  return {
    fetched: type.columns.filter((column) => run.wholeRecords || needed.has(column)),
    decisive: type.columns.filter((column) => needed.has(column)),
    // A change to a record's owner can take the record out of the scope without changing the record's own version.
    versioned: type.spec.versioned === true && !isScopedByHolder(type),
  };
}

function planValidation({ type, writingShapes }: TableUse): ValidationPlan {
  const leftToTrigger = type.spec.insertTrigger ? unfilledColumns(type, writingShapes) : [];
  const owners = ownersOf(type);
  return {
    mandatory: type.columns.filter(
      (column) => (column.mandatory || !column.nullable) && !leftToTrigger.includes(column),
    ),
    withInitial: type.columns.filter((column) => column.initial !== undefined),
    leftToTrigger,
    keyColumnsOfOthers: isScoped(type) ? uniqueColumns(type) : [],
    rivalOwners: owners.length > 1 && owners.every(holdsKey) ? owners : [],
  };
}

function uniqueColumns({ keys }: RecordType): Column[] {
  const enforced = keys.filter(({ index }) => index !== undefined);
  return [...new Set(enforced.flatMap(({ columns, predicate }) => [...columns, ...(predicate?.columns ?? [])]))];
}

function planLocking({ type, writingShapes, gainsIds }: TableUse, run: RunOutline): LockingPlan {
  const writesRecords = writingShapes.length > 0;
  const matchesWithoutIndex =
    type.keys.some((key) => !key.index) || writingShapes.some((shape) => shape.unkeyed === 'values');
  return {
    written: writesRecords || gainsIds,
    unguarded: gainsIds || (writesRecords && matchesWithoutIndex),
    isLooselyReferred: run.references.some(({ to, foreignKey }) => to === type && foreignKey.constraint === undefined),
  };
}

function planFlush({ type, writingShapes, outgoing, gainsIds }: TableUse, rank: number, run: RunOutline): FlushPlan {
  const referenced = [
    ...type.references.flatMap(({ inverse }) => inverse.foreignKey?.referencedColumns ?? []),
    ...(gainsIds ? primaryKeyOf(type)!.columns : []),
  ];
  return {
    patched: writingShapes.flatMap(({ columns }) => columns.flatMap(({ within }) => within?.column ?? [])),
    referenced: [...new Set(referenced)],
    backward: outgoing.filter((reference) => run.order.indexOf(reference.to) >= rank),
  };
}

/** The types to which the `first` references lead, directly or by way of any of the `references`. */
function typesReachedBy(first: readonly KeyedReference[], references: readonly KeyedReference[]): Set<RecordType> {
  const reached = new Set(first.map(({ to }) => to));
  for (const type of reached) {
    for (const { from, to } of references) if (from === type) reached.add(to);
  }
  return reached;
}
