// Prints records for error messages, for `console.log` and for `dump`.

import { inspect } from 'node:util';
import { type Column, declaredName, primaryKeyOf, type Reference } from '../types.js';
import { filledByReference, keyParts, naturalKeysOf } from './keys.js';
import { membersOf, referencedRecord, typeOf, valueIn } from './state.js';

const MOST_MEMBERS = 10;
const DEEPEST_INDENT = 40;

function shown(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxStringLength: 200, depth: 2 });
}

function braced(record: object, entries: readonly string[]): string {
  return `${declaredName(typeOf(record))} {${entries.length > 0 ? ` ${entries.join(', ')} ` : ''}}`;
}

function valueEntries(record: object, columns: readonly Column[]): string[] {
  return columns.flatMap((column) =>
    valueIn(record, column) === undefined ? [] : `${column.name}: ${shown(valueIn(record, column))}`,
  );
}

/** Prints a record by its first complete key, or else by its values: `Parent { name: 'Ann' }`. */
export function printRecord(record: object, depth = 0): string {
  const type = typeOf(record);
  const key = [primaryKeyOf(type), ...naturalKeysOf(type)].find((candidate) => keyParts(record, candidate));
  if (!key) return braced(record, valueEntries(record, type.columns));
  const entries = key.columns.flatMap((column) => {
    const filling = filledByReference(record, column);
    if (!filling) return valueEntries(record, [column]);
    const { reference, referenced } = filling;
    return `${reference.property}: ${depth < 2 ? printRecord(referenced, depth + 1) : '…'}`;
  });
  return braced(record, [...new Set(entries)]);
}

/** Prints all of a record's values, and each linked record in short. */
export function printWhole(record: object): string {
  const { columns, references } = typeOf(record);
  const linked = references.flatMap((reference) => {
    const members = membersOf(record, reference);
    if (members.length === 0) return referencedRecord(record, reference) === null ? `${reference.property}: null` : [];
    const listed = members.slice(0, MOST_MEMBERS).map((member) => printRecord(member, 1));
    if (members.length > MOST_MEMBERS) listed.push(`… ${members.length - MOST_MEMBERS} more`);
    return `${reference.property}: ${reference.many ? `[${listed.join(', ')}]` : listed[0]}`;
  });
  return braced(record, [...valueEntries(record, columns), ...linked]);
}

/** Prints a line for a record and for each that it leads to. A record that was already shown appears as its number. */
export function dumpGraph(root: object, follow: (record: object) => readonly Reference[]): string {
  const numbers = new Map<object, number>();
  const lines: string[] = [];
  const stack: { record: object; depth: number; via?: Reference; from?: object }[] = [{ record: root, depth: 0 }];
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    const { record, depth, via, from } = entry;
    const lead = '  '.repeat(Math.min(depth, DEEPEST_INDENT)) + (via ? `${via.property}: ` : '');
    if (numbers.has(record)) {
      lines.push(`${lead}#${numbers.get(record)}`);
      continue;
    }
    numbers.set(record, numbers.size + 1);
    lines.push(`${lead}#${numbers.size} ${braced(record, valueEntries(record, typeOf(record).columns))}`);
    for (const reference of follow(record).toReversed()) {
      for (const member of membersOf(record, reference).reverse()) {
        const leadsBack = member === from && reference === via?.inverse;
        if (!leadsBack) stack.push({ record: member, depth: depth + 1, via: reference, from: record });
      }
    }
  }
  return lines.join('\n');
}
