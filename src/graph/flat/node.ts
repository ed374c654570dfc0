// Flat nodes are the form in which records reach the writer. A node has only its values and links. Everything that many
// nodes have in common is in their shape.

import type { Fault } from '../../errors.js';
import { isRecord } from '../../model/records/state.js';
import {
  type Column,
  columnsSetBy,
  type CompiledModel,
  type Key,
  type KeyedReference,
  type RecordType,
} from '../../model/types.js';
import { EXTERNAL_ID, ID_KEY } from '../../model/virtual-columns.js';

/** What the writer may do with a record. */
export type Mode =
  /** Create the record, or update it. */
  | 'save'
  /** Create the record, or leave it as it is. */
  | 'ensure'
  /** Only find the record. */
  | 'find';

/** What all the nodes from one place in a mapping have in common. */
export interface Shape {
  readonly type: RecordType;
  readonly mode: Mode;
  /** The record is matched or created only if a node that refers to it needs it. */
  readonly onDemand: boolean;
  /** The record is a default dependent, which is written only if the row creates its owner. */
  readonly withNewOwner?: boolean;
  /**
   * How the record is matched when none of its keys is complete. With `add` it is always new. With `values` it matches
   * a record that has the same values. With `referrer` it is the record that its stored owner refers to.
   */
  readonly unkeyed: 'add' | 'values' | 'referrer';
  readonly columns: readonly Column[];
  /** The mapped columns come first in `columns`. This gives the file's heading for each, or null if there is none. */
  readonly fields: readonly (string | null)[];
  readonly links: readonly KeyedReference[];
  /** How many of the leading links the mapping plans to set. */
  readonly plannedLinks: number;
  /** Set on a target. With `create` a row is skipped if the record exists; with `update` it fails if none does. */
  readonly only?: 'create' | 'update';
}

/** As a value or a link, this sets NULL. A plain `null` leaves what is stored. */
export const CLEAR = false;

/** A value or a link of a node, and how strongly it is given. A bare `T` replaces what is stored. */
export type Given<T> =
  | T
  | null
  | typeof CLEAR
  /** The value counts in keys, and fills new records and NULLs, but replaces nothing. */
  | { readonly fill: T }
  /** The value is used only if the record is created. */
  | { readonly initial: T };

/** A record as the writer takes it: canonical texts, and the foreign keys that it holds. */
export interface FlatNode {
  readonly shape: Shape;
  readonly values: Given<string>[];
  readonly links: Given<FlatNode>[];
  /** Why the record may be updated but not created. */
  uncreatable?: Fault;
  /** The node's number in the batch that is being encoded. A Map for each row would cost more than the encoding. */
  wireNumber?: number;
}

/** The records of one row, the target first. */
export type FlatGraph = readonly FlatNode[];

/** The node that a link leads to, whether the link is plain, `fill` or `initial`. */
export function linkedNode(link: Given<FlatNode> | undefined): FlatNode | undefined {
  if (!link) return undefined;
  if ('shape' in link) return link;
  return 'fill' in link ? link.fill : link.initial;
}

/** The text of a value that counts in keys. */
export function keyText(value: Given<string> | undefined): string | undefined {
  if (typeof value === 'string') return value;
  return value && 'fill' in value ? value.fill : undefined;
}

/** The column of the file that fills a column of the table. */
export function fieldOf(shape: Shape, column: Column): string | null {
  return shape.fields[shape.columns.indexOf(column)] ?? null;
}

/**
 * The values that the scope and a subtype imply for a record. A type that has subtypes sets the discriminator only on a
 * new record, so that a stored record keeps its more specific type.
 */
export function impliedValues(model: CompiledModel, type: RecordType): [Column, Given<string>][] {
  const scoped = type.scope.map(({ column, text }): [Column, Given<string>] => [column, text]);
  if (!type.subtype) return scoped;
  const { defaults, abstract, discriminator } = type.subtype;
  const values = [
    ...[...defaults].map(([column, initial]): [Column, Given<string>] => [column, { initial }]),
    ...scoped,
  ];
  const isLeaf = !model.subtypes.some((other) => other.subtype?.supertype === type);
  return abstract ? values : [...values, [discriminator, isLeaf ? type.name : { initial: type.name }]];
}

/** Transforms the value inside a `Given`, and keeps how strongly it is given. */
export function mapGiven<From, To>(given: Given<From>, map: (value: From) => To): Given<To> {
  if (given === null || given === CLEAR) return given as null | typeof CLEAR;
  // A record is recognised first, since it may have a column called `fill`.
  if (typeof given !== 'object' || Boolean(isRecord(given))) return map(given as From);
  if ('fill' in given) return { fill: map(given.fill) };
  return 'initial' in given ? { initial: map(given.initial) } : map(given as From);
}

/** The keys for whose every column a shape has a value or a link. */
export function suppliedKeys({ type, columns, links }: Pick<Shape, 'type' | 'columns' | 'links'>): Key[] {
  const supplied = new Set([...columns, ...links.flatMap(columnsSetBy), ...type.scope.map(({ column }) => column)]);
  return [ID_KEY, ...type.keys].filter((key) => key.columns.every((column) => supplied.has(column)));
}

export function externalIdOf({ shape, values }: FlatNode): string | undefined {
  return keyText(values[shape.columns.indexOf(EXTERNAL_ID)]);
}
