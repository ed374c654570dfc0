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
import { isScoped } from '../model/scope.js';
import { type Check, type Column, columnsSetBy, type RecordType, type Reference, scopeText } from '../model/types.js';
import { ID_KEY } from '../model/virtual-columns.js';
import { failureCodeOf, isDuplicate } from '../postgres/errors.js';
import { printable, quoted, withoutValues } from '../text.js';
import type { RecordValue } from './state/records.js';

/** What a node says of one column, in the terms of the user's file. */
interface Term {
  readonly field: string | null;
  readonly name: string;
  readonly text: string | undefined;
}

/** A foreign key that a link sets is told by the values of the record that it leads to. */
function termsOf(node: FlatNode, columns: readonly Column[], depth = 0): Term[] {
  const { shape } = node;
  return columns.flatMap((column) => {
    const keys = shape.columns.filter(({ within }) => within?.column === column);
    if (keys.length > 0) return termsOf(node, keys, depth);
    const text = keyText(node.values[shape.columns.indexOf(column)]) ?? scopeText(shape.type, column);
    const position = shape.links.findIndex(
      (link, at) => linkedNode(node.links[at]) && link.foreignKey.columns.includes(column),
    );
    const other = text === undefined && depth < 3 ? linkedNode(node.links[position]) : undefined;
    if (other) return termsOf(other, identifyingColumns(other), depth + 1);
    const field = fieldOf(shape, column);
    return [{ field, name: field ?? column.name, text: text ?? column.initial }];
  });
}

function identifyingColumns({ shape, values }: FlatNode): Column[] {
  const given = shape.columns.filter(
    (column, index) =>
      keyText(values[index]) !== undefined && (scopeText(shape.type, column) === undefined || fieldOf(shape, column)),
  );
  const inKeys = given.filter((column) => [ID_KEY, ...shape.type.keys].some((key) => key.columns.includes(column)));
  return inKeys.length > 0 ? inKeys : given.slice(0, 2);
}

function told(terms: readonly Term[]): string {
  return terms.map(({ name, text }) => (text === undefined ? `no ${name}` : `${name} ${quoted(text)}`)).join(' and ');
}

function firstField(terms: readonly Term[]): string | null {
  return terms.find(({ field }) => field !== null)?.field ?? null;
}

function rowError(code: FailureCode, terms: readonly Term[], message: string, cause: string): RowError {
  return new RowError(fault(code, firstField(terms), message, cause));
}

/** A column, or the reference that it stands for. */
function propertyName(type: RecordType, column: Column): string {
  const reference = type.references.find(({ foreignKey }) => foreignKey?.columns.includes(column));
  return `${type.name}.${(reference ?? column).name}`;
}

export function missingValue(node: FlatNode, column: Column, shapes: readonly FlatNode['shape'][]): Fault {
  const { shape } = node;
  const link = shape.links.find((reference) => columnsSetBy(reference).includes(column));
  const linkFields = shapes.filter(({ type }) => type === link?.to).flatMap(({ fields }) => fields);
  const field = fieldOf(shape, column) ?? linkFields.find((name) => name !== null) ?? null;
  const property = propertyName(shape.type, column);
  const message =
    field === null
      ? `${property} needs a value, and no column gives it one: map one, or give it a default`
      : `${field} is empty, and ${property} needs a value`;
  return fault('missing-value', field, message);
}

export function ownerCount(type: RecordType, owners: readonly Reference[], count: number): RowError {
  const rule = `a ${type.name} belongs to exactly one of ${owners.map(({ name }) => name).join(', ')}`;
  const code = count === 0 ? 'missing-value' : 'ambiguous';
  return new RowError(fault(code, null, `${rule}, and this row gives it ${count === 0 ? 'none' : 'several'}`));
}

export function notFound(node: FlatNode, columns: readonly Column[], type: RecordType, why = ''): Fault {
  const terms = termsOf(node, columns);
  const names = terms.map(({ name }) => name).join(' and ');

  const message = `there is no ${type.name} for ${told(terms)}${why}`;
  return fault('missing-reference', firstField(terms), message, `there is no ${type.name} for ${names}${why}`);
}

export function cannotCreate(type: RecordType, lacking: Column | undefined): string {
  return lacking ? `, and one cannot be created without ${propertyName(type, lacking)}` : '';
}

/** Why the file's own records of a type, if it has any, cannot be found by some columns. */
export function unfindable(
  type: RecordType,
  sought: readonly Column[],
  shapes: readonly Shape[],
  except?: Shape,
): string {
  const saved = shapes.filter((shape) => shape.type === type && shape.mode === 'save' && shape !== except);
  const gives = (shape: Shape, column: Column): boolean =>
    shape.columns.includes(column) || shape.links.some((link) => columnsSetBy(link).includes(column));
  if (saved.length === 0) return '';
  const lacking = sought.find(
    (column) =>
      !saved.some((shape) => gives(shape, column) || shape.columns.some(({ within }) => within?.column === column)),
  );
  const hasKey = saved.some((shape) => suppliedKeys(shape).length > 0);
  if (hasKey && !lacking) return '';
  const problem = hasKey
    ? `are given no ${lacking!.name} to be found by: refer to them by their \`key\``
    : 'have no key to be found by: name one with `key` under `model`, and refer to that';
  return `. If it is in the file, the file's ${type.name} records ${problem}`;
}

export function notUpdatable(node: FlatNode, columns = suppliedKeys(node.shape).at(-1)?.columns ?? []): Fault {
  return notFound(node, columns, node.shape.type, ', and the migration may only update');
}

export function outsideScope(node: FlatNode, column: Column): RowError {
  const { shape } = node;
  const link = shape.links.findIndex(
    ({ foreignKey }, at) => foreignKey.columns.includes(column) && linkedNode(node.links[at]),
  );
  const other = fieldOf(shape, column) === null ? linkedNode(node.links[link]) : undefined;
  const terms = other ? termsOf(other, identifyingColumns(other)) : termsOf(node, [column]);
  const rule = `outside the run's scope, in which ${shape.type.name}.${column.name} is ${quoted(scopeText(shape.type, column)!)}`;
  return rowError('constraint', terms, `${told(terms)} is ${rule}`, `${terms[0]?.name ?? column.name} is ${rule}`);
}

export function contradictedDefault({ name }: RecordType, column: Column): string {
  return (
    `Some rows matched ${name} records whose ${column.name} is not the default's. A default does not limit which records ` +
    `are matched: if they are another tenant's, use \`scope: { ${column.name}: … }\` in its place.`
  );
}

export function unresolvedCycle(node: FlatNode): Fault {
  const message = `${node.shape.type.name} is identified only by a record that needs it first: map a key of its own`;
  return fault('missing-reference', null, message);
}

export function severalMatches(node: FlatNode, columns: readonly Column[]): RowError {
  const terms = termsOf(node, columns);
  const { name } = node.shape.type;
  const message = `more than one ${name} has ${told(terms)}: map a key that tells them apart, or name one with \`key\` under \`model\``;
  return rowError('ambiguous', terms, message, `more than one ${name} matches`);
}

export function keysDisagree(node: FlatNode, first: readonly Column[], second: readonly Column[]): RowError {
  const [ours, theirs] = [termsOf(node, first), termsOf(node, second)];
  const { name } = node.shape.type;
  const message = `${told(ours)} finds one ${name}, and ${told(theirs)} finds another`;
  return rowError('ambiguous', theirs, message, `two keys of ${name} find different records`);
}

export function primaryKeyDiffers(
  node: FlatNode,
  matched: readonly Column[],
  column: Column,
  stored: RecordValue,
): RowError {
  const given = termsOf(node, [column]);
  const { name } = node.shape.type;
  const has = typeof stored === 'string' ? `${column.name} ${quoted(stored)}` : `another ${column.name}`;
  const message = `the ${name} with ${told(termsOf(node, matched))} has ${has}, but this row gives ${told(given)}`;
  return rowError('ambiguous', given, message, `the matching ${name} has another ${column.name}`);
}

export function otherSubtype(node: FlatNode, discriminator: Column, stored: RecordValue): RowError {
  const terms = termsOf(node, identifyingColumns(node));
  const cause = `the matching ${node.shape.type.name} is not a ${termsOf(node, [discriminator])[0]!.text}`;
  const message = `${told(terms)}: ${cause}${typeof stored === 'string' ? `, but a ${printable(stored)}` : ''}`;
  return rowError('ambiguous', terms, message, cause);
}

export function contradiction(node: FlatNode, column: Column): RowError {
  const field = fieldOf(node.shape, column);
  const cause = `this row gives ${node.shape.type.name}.${column.name} two different values`;
  return new RowError(fault('ambiguous', field, `${cause}: ${told(termsOf(node, [column]))}, and a reference`, cause));
}

export function brokenCheck(node: FlatNode, check: Check, tuple: readonly RecordValue[]): RowError {
  const terms = check.columns.map((column, index): Term => {
    const field = fieldOf(node.shape, column);
    return { field, name: field ?? column.name, text: typeof tuple[index] === 'string' ? tuple[index] : undefined };
  });
  const rule = `the rule ${check.name} ${check.sql} of ${node.shape.type.name}`;
  const names = terms.map(({ name }) => name).join(' and ');
  const verb = terms.length > 1 ? 'break' : 'breaks';
  return rowError('constraint', terms, `${told(terms)} ${verb} ${rule}`, `${names} ${verb} ${rule}`);
}

export function duplicate(node: FlatNode, index: string, columns: readonly Column[]): RowError {
  const terms = termsOf(node, columns).filter(({ text }) => text !== undefined);
  const cause = `another ${node.shape.type.name} has the same ${columns.map(({ name }) => name).join(' and ')} (${index})`;
  return rowError('constraint', terms, terms.length > 0 ? `${told(terms)}: ${cause}` : cause, cause);
}

/** The database's own refusal of a row, tied to the file's column where its constraint names one. */
export function refusal(error: DatabaseError, graph: FlatGraph): Fault {
  const terms = graph.flatMap((node) => termsOf(node, blamedColumns(node.shape.type, error)));

  // A record that the run could see would have been matched. The error's detail, which has its values, is left out.
  const isHidden =
    isDuplicate(error) && graph.some(({ shape: { type } }) => type.name === error.table && isScoped(type));
  const rule = printable(error.message.slice(0, 500)) + (isHidden ? ': a record outside the scope has this key' : '');
  const message = terms.length > 0 ? `${told(terms.slice(0, 4))}: ${rule}` : rule;
  // Messages of triggers and input functions hold values, which would make every row a group of its own.
  const cause = error.constraint || error.column || error.table ? rule : withoutValues(rule);
  return fault(failureCodeOf(error), firstField(terms), message, cause);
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
