// Makes the faults for which the writer fails a row. The writer knows tables and columns, but the user knows only the
// file, so each fault names the file's own headings and values wherever a column came from one.

import type { DatabaseError } from 'pg';
import { type FailureCode, fault, type Fault, RowError } from '../errors.js';
import {
  fieldOf,
  type FlatGraph,
  type FlatNode,
  keyText,
  linkedNode,
  type Shape,
  suppliedKeys,
} from '../graph/flat/node.js';
import { type ArgsOf, message } from '../messages/catalogue.js';
import type { Message } from '../messages/message.js';
import { isScoped } from '../model/scope.js';
import { type Check, type Column, columnsSetBy, type RecordType, type Reference, scopeText } from '../model/types.js';
import { ID_KEY } from '../model/virtual-columns.js';
import { failureCodeOf, isDuplicate } from '../postgres/errors.js';
import { clipped, printable, withoutValues } from '../text.js';
import type { RecordValue } from './state/records.js';

/** What a row says of one column, in the terms of the user's file. */
interface Term {
  /** The file's column, if one gave the value. */
  readonly field: string | null;
  /** That column's heading, or else the name of the table's column. */
  readonly name: string;
  readonly text: string | undefined;
}

/** How many references are followed to find the values that stand for a foreign key. */
const DEEPEST_LINK = 3;
const MOST_TERMS_OF_A_REFUSAL = 4;

/** A foreign key that a link sets has no value in the file, so the values of the linked record stand for it. */
function termsOf(node: FlatNode, columns: readonly Column[], depth = 0): Term[] {
  const { shape } = node;
  return columns.flatMap((column) => {
    const jsonKeys = shape.columns.filter(({ within }) => within?.column === column);
    if (jsonKeys.length > 0) return termsOf(node, jsonKeys, depth);
    const text = keyText(node.values[shape.columns.indexOf(column)]) ?? scopeText(shape.type, column);
    const linked = text === undefined && depth < DEEPEST_LINK ? nodeLinkedBy(node, column) : undefined;
    if (linked) return termsOf(linked, identifyingColumns(linked), depth + 1);
    const field = fieldOf(shape, column);
    return [{ field, name: field ?? column.name, text: text ?? column.initial }];
  });
}

/** The node to which a link that fills the column leads, if the row has set such a link. */
function nodeLinkedBy({ shape, links }: FlatNode, column: Column): FlatNode | undefined {
  const position = shape.links.findIndex(
    ({ foreignKey }, index) => foreignKey.columns.includes(column) && linkedNode(links[index]),
  );
  return linkedNode(links[position]);
}

/** Whether the column's value is the run's scope, and not something that the file says. */
function isOnlyScope(shape: Shape, column: Column): boolean {
  return scopeText(shape.type, column) !== undefined && fieldOf(shape, column) === null;
}

/** The columns by which a reader would recognise a node's record: those of its keys, or else its first two. */
function identifyingColumns({ shape, values }: FlatNode): Column[] {
  const given = shape.columns.filter(
    (column, index) => keyText(values[index]) !== undefined && !isOnlyScope(shape, column),
  );
  const inKeys = given.filter((column) => [ID_KEY, ...shape.type.keys].some((key) => key.columns.includes(column)));
  return inKeys.length > 0 ? inKeys : given.slice(0, 2);
}

function termArgs(terms: readonly Term[]): { names: string[]; values: (string | null)[] } {
  return {
    names: terms.map(({ name }) => name),
    values: terms.map(({ text }) => (text === undefined ? null : clipped(text))),
  };
}

function otherTermArgs(terms: readonly Term[]): { otherNames: string[]; otherValues: (string | null)[] } {
  const { names, values } = termArgs(terms);
  return { otherNames: names, otherValues: values };
}

function firstField(terms: readonly Term[]): string | null {
  return terms.find(({ field }) => field !== null)?.field ?? null;
}

/** Fails a row, and blames the first of the terms that comes from the file. */
function rowError(code: FailureCode, terms: readonly Term[], data: Message): RowError {
  return new RowError(fault(code, firstField(terms), data));
}

/** Names a column, or the reference that it stands for. */
function propertyName(type: RecordType, column: Column): string {
  const reference = type.references.find(({ foreignKey }) => foreignKey?.columns.includes(column));
  return `${type.name}.${(reference ?? column).name}`;
}

function storedText(stored: RecordValue): string | undefined {
  return typeof stored === 'string' ? clipped(stored) : undefined;
}

/** A mandatory column has no value. If a link would have filled it, the linked record's first field is blamed. */
export function missingValue(node: FlatNode, column: Column, shapes: readonly Shape[]): Fault {
  const { shape } = node;
  const link = shape.links.find((reference) => columnsSetBy(reference).includes(column));
  const linkFields = shapes.filter(({ type }) => type === link?.to).flatMap(({ fields }) => fields);
  const field = fieldOf(shape, column) ?? linkFields.find((name) => name !== null) ?? null;
  const property = propertyName(shape.type, column);
  const data = field === null ? message('unmapped-property', { property }) : message('empty-cell', { field, property });
  return fault('missing-value', field, data);
}

/** A record that must have exactly one of several owners has `count` of them. */
export function ownerCount(type: RecordType, owners: readonly Reference[], count: number): RowError {
  const args = { table: type.name, owners: owners.map(({ name }) => name) };
  if (count === 0) return rowError('missing-value', [], message('no-owner', args));
  return rowError('ambiguous', [], message('several-owners', args));
}

/** Why a record that was not found is not created either, or could never have been found. */
type WhyMissing = Pick<ArgsOf<'record-not-found'>, 'onlyUpdates' | 'needs' | 'fileGivesNoKey' | 'fileLacks'>;

/** No record of `type` has the values that the node gives for the columns. */
export function notFound(node: FlatNode, columns: readonly Column[], type: RecordType, why: WhyMissing = {}): Fault {
  // The scope's own column would only puzzle someone who has the file, so the message speaks of the scope instead.
  const fromFile = columns.filter((column) => !isOnlyScope(node.shape, column));
  const terms = termsOf(node, fromFile.length > 0 ? fromFile : columns);
  const args = { table: type.name, ...termArgs(terms), isScoped: isScoped(type), ...why };
  return fault('missing-reference', firstField(terms), message('record-not-found', args));
}

export function cannotCreate(type: RecordType, lacking: Column | undefined): WhyMissing {
  return lacking ? { needs: propertyName(type, lacking) } : {};
}

/** Says why the file's own records of a type, if it saves any, could not be found by the sought columns. */
export function unfindable(
  type: RecordType,
  sought: readonly Column[],
  shapes: readonly Shape[],
  except?: Shape,
): WhyMissing {
  const saved = shapes.filter((shape) => shape.type === type && shape.mode === 'save' && shape !== except);
  if (saved.length === 0) return {};
  if (saved.every((shape) => suppliedKeys(shape).length === 0)) return { fileGivesNoKey: true };
  const gives = (shape: Shape, column: Column): boolean =>
    shape.columns.some((given) => given === column || given.within?.column === column) ||
    shape.links.some((link) => columnsSetBy(link).includes(column));
  const lacking = sought.find((column) => !saved.some((shape) => gives(shape, column)));
  return lacking ? { fileLacks: lacking.name } : {};
}

/** The migration has `only: update`, and the row's target does not exist. */
export function notUpdatable(node: FlatNode, columns = suppliedKeys(node.shape).at(-1)?.columns ?? []): Fault {
  return notFound(node, columns, node.shape.type, { onlyUpdates: true });
}

export function outsideScope(node: FlatNode, column: Column): RowError {
  const { shape } = node;
  const linked = fieldOf(shape, column) === null ? nodeLinkedBy(node, column) : undefined;
  const terms = linked ? termsOf(linked, identifyingColumns(linked)) : termsOf(node, [column]);
  const scope = { table: shape.type.name, column: column.name, scopeValue: scopeText(shape.type, column)! };
  return rowError('constraint', terms, message('outside-scope', { ...scope, ...termArgs(terms) }));
}

/** The warning for a matched record whose stored value is not the migration's default. */
export function contradictedDefault({ name }: RecordType, column: Column): Message {
  return message('default-contradicted', { table: name, column: column.name });
}

export function unresolvedCycle(node: FlatNode): Fault {
  return fault('missing-reference', null, message('unresolved-cycle', { table: node.shape.type.name }));
}

export function severalMatches(node: FlatNode, columns: readonly Column[]): RowError {
  const terms = termsOf(node, columns);
  return rowError('ambiguous', terms, message('several-matches', { table: node.shape.type.name, ...termArgs(terms) }));
}

export function keysDisagree(node: FlatNode, first: readonly Column[], second: readonly Column[]): RowError {
  const secondTerms = termsOf(node, second);
  const args = { table: node.shape.type.name, ...termArgs(termsOf(node, first)), ...otherTermArgs(secondTerms) };
  return rowError('ambiguous', secondTerms, message('keys-disagree', args));
}

/**
 * The record that the `matched` columns find has `stored` in a column of its primary key, and the row another value.
 */
export function primaryKeyDiffers(
  node: FlatNode,
  matched: readonly Column[],
  column: Column,
  stored: RecordValue,
): RowError {
  const given = termsOf(node, [column]);
  const args = {
    table: node.shape.type.name,
    column: column.name,
    stored: storedText(stored),
    ...termArgs(termsOf(node, matched)),
    ...otherTermArgs(given),
  };
  return rowError('ambiguous', given, message('primary-key-differs', args));
}

/** The matching record is of another type of the same table, which its discriminator names as `stored`. */
export function otherSubtype(node: FlatNode, discriminator: Column, stored: RecordValue): RowError {
  const terms = termsOf(node, identifyingColumns(node));
  const subtype = String(termsOf(node, [discriminator])[0]?.text);
  const args = { table: node.shape.type.name, subtype, stored: storedText(stored), ...termArgs(terms) };
  return rowError('ambiguous', terms, message('other-subtype', args));
}

/** The row gives a foreign key both as a value and through a link, and the two differ. */
export function contradiction(node: FlatNode, column: Column): RowError {
  const args = { property: `${node.shape.type.name}.${column.name}`, ...termArgs(termsOf(node, [column])) };
  return new RowError(fault('ambiguous', fieldOf(node.shape, column), message('two-values', args)));
}

/** `tuple` holds the record's values for the check's columns. */
export function brokenCheck(node: FlatNode, check: Check, tuple: readonly RecordValue[]): RowError {
  const terms = check.columns.map((column, index): Term => {
    const field = fieldOf(node.shape, column);
    const value = tuple[index];
    return { field, name: field ?? column.name, text: typeof value === 'string' ? value : undefined };
  });
  const args = { table: node.shape.type.name, constraint: check.name, sql: check.sql, ...termArgs(terms) };
  return rowError('constraint', terms, message('broken-check', args));
}

/** Another record already has the node's values for the columns of a unique index. */
export function duplicate(node: FlatNode, index: string, columns: readonly Column[]): RowError {
  const terms = termsOf(node, columns).filter(({ text }) => text !== undefined);
  const args = { table: node.shape.type.name, columns: columns.map(({ name }) => name), index, ...termArgs(terms) };
  return rowError('constraint', terms, message('duplicate-key', args));
}

/** The database's own refusal of a row, tied to the file's column where its constraint names one. */
export function databaseRefusal(error: DatabaseError, graph: FlatGraph): Fault {
  const terms = graph.flatMap((node) => termsOf(node, blamedColumns(node.shape.type, error)));
  // A record that the run could see would have been matched, so a duplicate's twin is outside the scope. The error's
  // own detail holds that record's values, and is left out.
  const isHeldOutsideScope =
    isDuplicate(error) && graph.some(({ shape: { type } }) => type.name === error.table && isScoped(type));
  const detail = printable(error.message.slice(0, 500));
  // Messages of triggers and input functions hold values, which would make every row a group of its own.
  const rule = error.constraint || error.column || error.table ? detail : withoutValues(detail);
  const args = { detail, rule, isHeldOutsideScope, ...termArgs(terms.slice(0, MOST_TERMS_OF_A_REFUSAL)) };
  return fault(failureCodeOf(error), firstField(terms), message('database-refused', args));
}

function blamedColumns(type: RecordType, { table, column, constraint }: DatabaseError): readonly Column[] {
  if (table !== type.name) return [];
  if (constraint === undefined) return type.columns.filter(({ name }) => name === column);
  const rule =
    type.checks.find(({ name }) => name === constraint) ??
    type.keys.find(({ index }) => index === constraint) ??
    type.references.find(({ foreignKey }) => foreignKey?.constraint === constraint)?.foreignKey;
  return rule?.columns ?? [];
}
