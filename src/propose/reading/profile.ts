// Summarises what each field of a file holds: sample values, a likely type, and whether the values are unique. The
// later steps of a proposal work from this profile, and never read the rows.

import type { OpenedFile } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { cleaned } from '../../migrate/cells/cleaning.js';
import { type Json, jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { textIn } from '../../migrate/cells/source-row.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import { fullNamesIn } from './full-names.js';
import { TypeGuess } from './type-guess.js';

const MOST_SAMPLES = 200;
/** How many of a field's values are kept to tell whether one repeats. */
const MOST_COMPARED = 200_000;
const MOST_FIELDS = 2000;

/** What a file holds in one column, or at one path into its JSON. */
export class FieldProfile {
  /** The first distinct values. */
  readonly samples = new Set<string>();
  readonly guess: TypeGuess;
  /** Whether the field holds objects or lists, whose parts are fields too. */
  isContainer = false;
  /** The spellings of NULL that occur in the field. */
  readonly nullWords = new Set<string>();
  /** The character between the items of a cell, if the cells are lists. */
  separator?: string;
  /** Whether a value has occurred twice. */
  repeats = false;
  /** The values so far. It becomes undefined once a value repeats or is too long for a key. */
  private seen?: Set<string> = new Set();
  private count = 0;

  /** `parts` are the headings that a template joins, for a field that the file does not have itself. */
  constructor(
    readonly name: string,
    readonly parts: readonly string[] = [],
  ) {
    this.guess = new TypeGuess(name);
  }

  /** How many of the file's columns the field stands for. */
  get width(): number {
    return this.parts.length || 1;
  }

  get isInList(): boolean {
    return this.name.includes('[]') || this.separator !== undefined;
  }

  /** Whether this field is a part, at any depth, of the object, list or template that `other` holds. */
  isPartOf(other: FieldProfile): boolean {
    return (
      other.parts.includes(this.name) ||
      this.name.startsWith(`${other.name}.`) ||
      this.name.startsWith(`${other.name}[`)
    );
  }

  overlaps(other: FieldProfile): boolean {
    return other === this || other.isPartOf(this) || this.isPartOf(other);
  }

  /** Whether the field has this value, as far as the values that were kept show. */
  holds(text: string): boolean {
    return (this.seen ?? this.samples).has(text);
  }

  /** Whether each of the file's rows has a value of its own here, as far as the values that were compared show. */
  identifies(rows: number): boolean {
    return this.seen !== undefined && this.count === rows && rows > 0;
  }

  add(given: string): void {
    const text = cleaned(given, {});
    if (text === 'NULL' || text === 'null') {
      this.nullWords.add(text);
      return;
    }
    if (text === '') return;
    this.count++;
    this.guess.add(text);
    if (this.samples.size < MOST_SAMPLES) this.samples.add(text.slice(0, 10_000));
    this.repeats ||= this.seen?.has(text) ?? false;
    if (this.repeats || text.length > 200) this.seen = undefined;
    else if (this.count <= MOST_COMPARED) this.seen?.add(text);
  }
}

/** How many values a row of the file gives. */
export function valueCount(fields: readonly FieldProfile[]): number {
  return fields.filter(({ isContainer, parts }) => !isContainer && parts.length === 0).length;
}

export interface Profile {
  readonly fields: readonly FieldProfile[];
  readonly rows: number;
  /** The positions, from 0, of columns that have values but no heading. */
  readonly unnamed: readonly number[];
}

export async function profileOf(
  file: OpenedFile,
  skippedLines: ReadonlySet<number>,
  { nulls }: InputSettings,
): Promise<Profile> {
  const { header } = file.reading;
  const fields = new Map(header.filter((name) => name !== '').map((name) => [name, new FieldProfile(name)]));

  /** Adds a value to its field. Each part of an object or a list goes to a field of its own. */
  function addValue(name: string, value: Json): void {
    if (!fields.has(name) && fields.size < MOST_FIELDS) fields.set(name, new FieldProfile(name));
    const field = fields.get(name);
    if (!field) return;
    if (value instanceof JsonObject) {
      field.isContainer = true;
      for (const [key, item] of value.entries) addValue(`${name}.${key}`, item);
    } else if (Array.isArray(value)) {
      field.isContainer = true;
      for (const item of value) addValue(`${name}[]`, item);
    } else if (!nulls?.includes(textIn(value).trim())) {
      field.add(textIn(value));
    }
  }

  const fullNames = fullNamesIn([...fields.keys()]).map(({ name, parts }) => ({
    field: new FieldProfile(name, parts),
    positions: parts.map((part) => header.indexOf(part)),
  }));

  let rows = 0;
  const unnamed = new Set<number>();
  for await (const chunk of file.rows()) {
    for (const { line, content, fault } of chunk) {
      const row = sourceRow([0, line, content, fault], file.reading);
      if (row.fault || skippedLines.has(line)) continue;
      rows++;
      header.forEach((name, position) => {
        const cell = row.cells[position] ?? null;
        if (name !== '') addValue(name, jsonIn(cell));
        else if (textIn(cell).trim() !== '') unnamed.add(position);
      });
      for (const { field, positions } of fullNames) {
        field.add(positions.map((position) => textIn(row.cells[position] ?? null).trim()).join(' '));
      }
    }
  }
  // A full name stands just before the first of its parts.
  const ordered = [...fields.values()].flatMap((fileField) => [
    ...fullNames.map(({ field }) => field).filter(({ parts }) => parts[0] === fileField.name),
    fileField,
  ]);
  return { fields: ordered, rows, unnamed: [...unnamed] };
}
