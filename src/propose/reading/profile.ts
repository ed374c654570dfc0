import type { OpenedFile } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { cleaned } from '../../migrate/cells/cleaning.js';
import { type Json, jsonIn, JsonObject } from '../../migrate/cells/json-values.js';
import { textIn } from '../../migrate/cells/source-row.js';
import type { InputSettings } from '../../migrate/input-settings.js';
import { fullNamesIn } from './full-names.js';
import { TypeGuess } from './type-guess.js';

const MOST_SAMPLES = 200;
const MOST_COMPARED = 200_000;
const MOST_FIELDS = 2000;

/** What a file holds in one column, or at one path into its JSON. */
export class FieldProfile {
  /** Different values, from the first rows. */
  readonly samples = new Set<string>();
  readonly guess: TypeGuess;
  /** It holds objects or lists, whose parts are fields too. */
  isContainer = false;
  readonly nullWords = new Set<string>();
  /** What parts its cells, if they are lists. */
  separator?: string;
  /** A value has come twice. */
  repeats = false;
  /** Undefined once a value has come twice or been too long. */
  private seen?: Set<string> = new Set();
  private count = 0;

  /** `parts` are the headings that a template joins, for a field that the file does not have itself. */
  constructor(
    readonly name: string,
    readonly parts: readonly string[] = [],
  ) {
    this.guess = new TypeGuess(name);
  }

  /** How many of the file's columns it stands for. */
  get width(): number {
    return this.parts.length || 1;
  }

  get isInList(): boolean {
    return this.name.includes('[]') || this.separator !== undefined;
  }

  /** Whether it is a part, at any depth, of the object, list or template that `other` holds. */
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

  /** As far as the values that were kept show. */
  holds(text: string): boolean {
    return (this.seen ?? this.samples).has(text);
  }

  /** As far as the first rows show. */
  identifies(rows: number): boolean {
    return this.seen !== undefined && this.count === rows && rows > 0;
  }

  add(given: string): void {
    const text = cleaned(given, {});
    if (text === 'NULL' || text === 'null') return void this.nullWords.add(text);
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

  /** The places, from 0, of columns that have values but no heading. */
  readonly unnamed: readonly number[];
}

export async function profileOf(
  table: OpenedFile,
  skipped: ReadonlySet<number>,
  { nulls }: InputSettings,
): Promise<Profile> {
  const { header } = table.reading;
  const names = header.map((name) => name || undefined);
  const fields = new Map(names.flatMap((name) => (name === undefined ? [] : [[name, new FieldProfile(name)]])));

  function note(name: string, value: Json): void {
    if (!fields.has(name) && fields.size < MOST_FIELDS) fields.set(name, new FieldProfile(name));
    const field = fields.get(name);
    if (!field) return;
    if (value instanceof JsonObject) for (const [key, item] of value.entries) note(`${name}.${key}`, item);
    else if (Array.isArray(value)) for (const item of value) note(`${name}[]`, item);
    else return nulls?.includes(textIn(value).trim()) ? undefined : field.add(textIn(value));
    field.isContainer = true;
  }

  const joined = fullNamesIn([...fields.keys()]).map(({ name, parts }) => ({
    field: new FieldProfile(name, parts),
    places: parts.map((part) => header.indexOf(part)),
  }));

  let rows = 0;
  const blank = header.flatMap((name, place) => (name === '' ? place : []));
  const unnamed = new Set<number>();
  for await (const some of table.rows()) {
    for (const { line, content, fault } of some) {
      const row = sourceRow([0, line, content, fault], table.reading);
      if (row.fault || skipped.has(line)) continue;
      rows++;
      for (const place of blank) if (textIn(row.cells[place] ?? null).trim() !== '') unnamed.add(place);
      names.forEach((name, place) => name === undefined || note(name, jsonIn(row.cells[place] ?? null)));
      for (const { field, places } of joined)
        field.add(places.map((place) => textIn(row.cells[place] ?? null).trim()).join(' '));
    }
  }
  const all = [...fields.values()].flatMap((own) => [
    ...joined.flatMap(({ field }) => (field.parts[0] === own.name ? field : [])),
    own,
  ]);
  return { fields: all, rows, unnamed: [...unnamed] };
}
