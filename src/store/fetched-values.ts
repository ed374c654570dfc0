// Remembers which values a store has filled into records, as opposed to values that the program has set. Saving a
// fetched value again would undo whatever the application has stored in that column since.

import { referencedRecord, typeOf, valueIn, valuesOf } from '../model/records/state.js';
import type { Column } from '../model/types.js';
import { textOf } from '../model/values/typed.js';
import type { Text } from '../postgres/sql.js';

/** A stored record's values by column name. */
export type StoredValues = ReadonlyMap<string, unknown>;

interface Fetched {
  /** The key of the stored record that the values came from. */
  readonly identity?: string;
  readonly texts: Map<Column, Text>;
}

export class FetchedValues {
  private readonly byRecord = new WeakMap<object, Fetched>();

  /** Gives a record the stored values that it lacks. The columns of a reference that is set are left alone. */
  fillIn(record: object, values: StoredValues): void {
    const { columns, references } = typeOf(record);
    const linked = references.flatMap((reference) =>
      reference.foreignKey && referencedRecord(record, reference) !== undefined ? reference.foreignKey.columns : [],
    );
    const texts = new Map(this.unchanged(record, values));
    this.byRecord.set(record, { identity: keyIn(record, values)?.identity, texts });
    for (const column of columns) {
      const isUnset = column.nullable ? valueIn(record, column) === undefined : valueIn(record, column) == null;
      if (values.has(column.name) && (isUnset || column.computed) && !linked.includes(column)) {
        valuesOf(record)[column.name] = values.get(column.name);
        if (!column.computed) texts.set(column, textIn(record, column));
      }
    }
  }

  /**
   * The columns that still hold what was fetched from the stored record, and so need no saving. The columns of the key
   * are left out, since they are needed to match the record.
   */
  unchangedColumns(record: object, stored: StoredValues | undefined): Column[] {
    const key = stored && keyIn(record, stored);
    return key ? [...this.unchanged(record, stored).keys()].filter((column) => !key.columns.includes(column)) : [];
  }

  /** The fetched values that the record still holds. A value that is once seen to differ is the program's for good. */
  private unchanged(record: object, stored: StoredValues): ReadonlyMap<Column, Text> {
    const fetched = this.byRecord.get(record);
    if (!fetched || fetched.identity !== keyIn(record, stored)?.identity) return new Map();
    for (const [column, text] of fetched.texts) if (text !== textIn(record, column)) fetched.texts.delete(column);
    return fetched.texts;
  }
}

/** The first key that is complete in the stored values, with a text that identifies the stored record. */
function keyIn(record: object, stored: StoredValues): { columns: readonly Column[]; identity: string } | undefined {
  const key = typeOf(record).keys.find(
    ({ columns, predicate }) => !predicate && columns.every(({ name }) => stored.get(name) != null),
  );
  if (!key) return undefined;
  const texts = key.columns.map((column) => textOf(column, stored.get(column.name)));
  return { columns: key.columns, identity: JSON.stringify(texts) };
}

function textIn(record: object, column: Column): Text {
  const value = valueIn(record, column);
  return value == null ? null : textOf(column, value);
}
