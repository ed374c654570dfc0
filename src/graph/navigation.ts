// The library's functions for getting from one record to others: along named references, along a path, or with a
// ready-made visitor.

import { RowgraftError } from '../errors.js';
import type { AnyRecord } from '../model/declared/declaration.js';
import { findReference, propertyNamed, referenceNamed } from '../model/names.js';
import { directDependents, ownerOf } from '../model/records/ownership.js';
import { dumpGraph } from '../model/records/printing.js';
import { isRecord, membersOf, typeOf, valuesOf } from '../model/records/state.js';
import { isReference, type Reference } from '../model/types.js';
import { Visitor, type VisitorOptions } from './visitor.js';

/** Names the references of a record to follow. */
export type Selector = (record: AnyRecord) => Iterable<string> | undefined;

/** A path, as `site.address.state` or as its steps. */
export type Path = string | readonly string[];

function stepsOf(path: Path): readonly string[] {
  return typeof path === 'string' ? path.split('.') : path;
}

/** The record's references with these names, or all its references if no names are given. */
function referencesNamed(record: object, names: Iterable<string> | undefined): Reference[] {
  const type = typeOf(record);
  return names ? Array.from(names, (name) => referenceNamed(type, name)) : type.references;
}

/** The references that `select` names for a record, or all its references if there is no selector. */
export function selected(record: object, select: Selector | undefined): Reference[] {
  return referencesNamed(record, select && (select(record) ?? []));
}

/** The records that some or all of a record's references lead to. */
export function referencesOf(record: object, properties?: Iterable<string>): AnyRecord[] {
  return referencesNamed(record, properties).flatMap((reference) => membersOf(record, reference));
}

/** The records that a record owns directly, through some or all of its references. */
export function dependentsOf(record: object, properties?: Iterable<string>): AnyRecord[] {
  return directDependents(record, referencesNamed(record, properties));
}

/** What a path leads to, or undefined if a reference on the way is empty. */
export function pathValue(record: object, path: Path): unknown {
  let value: unknown = record;
  const steps = stepsOf(path);
  for (const step of steps) {
    if (value == null) return undefined;
    if (!isRecord(value)) throw new RowgraftError(`the path cannot go on to ${step} from a value or a collection`);
    let property = propertyNamed(typeOf(value), step);
    // Where a column and a reference share a name, a step that the path goes on from means the reference.
    if (!isReference(property) && step !== steps.at(-1)) property = findReference(typeOf(value), step) ?? property;
    value = valuesOf(value)[isReference(property) ? property.property : property.name];
  }
  return value ?? undefined;
}

/** Whether following a path, through collections too, comes to `other` at any step. */
export function isReachable(record: object, other: object, path: Path): boolean {
  let reached = new Set<object>([record]);
  for (const step of stepsOf(path)) {
    reached = new Set([...reached].flatMap((from) => referencesOf(from, [step])));
    if (reached.has(other)) return true;
  }
  return false;
}

/** A visitor that follows the references that `select` names, or all references. */
export function referenceVisitor(select?: Selector, options?: VisitorOptions<AnyRecord>): Visitor<AnyRecord> {
  return new Visitor<AnyRecord>(
    (record) => selected(record, select).flatMap((reference) => membersOf(record, reference)),
    options,
  );
}

export function dependentVisitor(options?: VisitorOptions<AnyRecord>): Visitor<AnyRecord> {
  return new Visitor<AnyRecord>((record) => directDependents(record), options);
}

export function ownerVisitor(options?: VisitorOptions<AnyRecord>): Visitor<AnyRecord> {
  return new Visitor<AnyRecord>((record) => ownerOf(record), options);
}

/** How a path visitor came to a record. */
interface Arrival {
  readonly stepsTaken: number;
  readonly via: Reference;
}

/** Visits the root and every record on a path. A step that leads back to its own type is repeated as far as it goes. */
export function pathVisitor(path: Path, options?: VisitorOptions<AnyRecord>): Visitor<AnyRecord> {
  const steps = stepsOf(path);
  const arrivals = new WeakMap<object, Arrival>();
  const visitor: Visitor<AnyRecord> = new Visitor<AnyRecord>(function* (record) {
    const type = typeOf(record);
    const arrived = record === visitor.root ? undefined : arrivals.get(record);
    const stepsTaken = arrived?.stepsTaken ?? 0;
    const nextStep = steps[stepsTaken];
    const onwards: Arrival[] = [];
    if (arrived && type.references.includes(arrived.via)) onwards.push(arrived);
    if (nextStep !== undefined) onwards.push({ stepsTaken: stepsTaken + 1, via: referenceNamed(type, nextStep) });
    for (const arrival of onwards) {
      for (const member of membersOf(record, arrival.via)) {
        arrivals.set(member, arrival);
        yield member;
      }
    }
  }, options);
  return visitor;
}

/** Prints a record and all that it leads to as indented lines. `select` limits the references that are followed. */
export function dump(record: object, select?: Selector): string {
  return dumpGraph(record, (current) => selected(current, select));
}
