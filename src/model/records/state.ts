// How a record is held in memory. Its columns are ordinary properties, and its type and references are private fields,
// which the rest of the code reads through the functions here.

import { RowgraftError } from '../../errors.js';
import type { Column, RecordType, Reference } from '../types.js';

/**
 * What a reference holds: a record, a set of members, `null` if it is set to nothing, or `undefined` if it is not set.
 */
export type Held = object | Set<object> | null | undefined;

/** The base class of records. Its fields are private, so that a record's own properties are just its columns. */
export class RecordState {
  readonly #type: RecordType;
  /** What each reference holds, by the reference's index. */
  readonly #held: Held[] = [];

  constructor(type: RecordType) {
    this.#type = type;
  }

  static is(value: unknown): value is object {
    return typeof value === 'object' && value !== null && #type in value;
  }

  static typeOf(record: object): RecordType {
    if (RecordState.is(record)) return (record as RecordState).#type;
    throw new RowgraftError('expected a record, as made by `model.make`');
  }

  static heldBy(record: object): Held[] {
    return (record as RecordState).#held;
  }
}
// With nothing inherited, a column may be called `constructor`, `toString` or `__proto__`.
Object.setPrototypeOf(RecordState.prototype, null);
Reflect.deleteProperty(RecordState.prototype, 'constructor');

export const isRecord = (value: unknown): value is object => RecordState.is(value);
export const typeOf = (record: object): RecordType => RecordState.typeOf(record);

/** A record as a table of its properties, for reading and setting them by name. */
export function valuesOf(record: object): Record<string, unknown> {
  return record as Record<string, unknown>;
}

export function valueIn(record: object, column: Column): unknown {
  return valuesOf(record)[column.name];
}

/** The record at the other end of a single reference. */
export function referencedRecord(record: object, reference: Reference): object | null | undefined {
  return RecordState.heldBy(record)[reference.index];
}

/** The records at the other end of any reference. */
export function membersOf(record: object, reference: Reference): object[] {
  const held = RecordState.heldBy(record)[reference.index];
  if (!held) return [];
  return reference.many ? [...(held as Set<object>)] : [held];
}
