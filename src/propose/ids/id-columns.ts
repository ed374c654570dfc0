// Describes the field in which each file of an export gives its ids, and tests whether another field refers to them.

import { sameWords, wordsOf } from '../../migrate/cells/words.js';
import type { Column, RecordType } from '../../model/types.js';
import { EXTERNAL_ID } from '../../model/virtual-columns.js';
import type { FieldProfile } from '../reading/profile.js';

/** The field in which a file gives the ids of its own records. */
export interface IdColumn {
  readonly file: string;
  readonly table: string;
  readonly field: FieldProfile;
  /** The name of the column that stores the ids, or `@id`. */
  readonly column: string;
}

/** The share of a field's values that must be among the ids. An export may lack a few records that it refers to. */
const SHARE_FOUND = 0.8;

export function idColumnsOf(idColumns: readonly IdColumn[], { name }: RecordType): IdColumn[] {
  return idColumns.filter(({ table }) => table === name);
}

export function columnFor({ column }: IdColumn, type: RecordType): Column {
  return type.columns.find(({ name }) => name === column) ?? EXTERNAL_ID;
}

/** Whether nearly all of a field's values are among these ids. */
export function areAmong({ samples }: FieldProfile, ids: readonly IdColumn[]): boolean {
  const found = [...samples].filter((text) => ids.some(({ field }) => field.holds(text))).length;
  return found > 0 && found >= samples.size * SHARE_FOUND;
}

/**
 * Whether a heading such as `client_id` is the heading of a file's ids, or is made from the file's name, clients.csv.
 */
export function isNamedAfter({ name }: FieldProfile, { file, field }: IdColumn): boolean {
  const heading = wordsOf(name);
  const stem = wordsOf(file.replace(/^.*\/|\..*$/g, ''));
  return heading.length > 1 && (sameWords(heading, wordsOf(field.name)) || sameWords(heading, [...stem, 'id']));
}
