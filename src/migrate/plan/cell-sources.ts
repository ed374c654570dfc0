import { refusal, RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { InvalidValue, invalidValue, sheetError } from '../../model/values/invalid-value.js';
import { quoted } from '../../text.js';
import { cleaned } from '../cells/cleaning.js';
import { headingPlaces, missingColumns, placesOf } from '../cells/headings.js';
import { agreedValue, type FieldValue, listsOn, waysInto } from '../cells/json-paths.js';
import { jsonIn } from '../cells/json-values.js';
import { type Cell, type FileOutline, isNested, textIn } from '../cells/source-row.js';
import { elementText } from '../cells/xml-values.js';
import { OTHER_COLUMNS, ruleFor, templateParts, type WantedColumn, wantedColumns } from '../definition/columns.js';
import type { ColumnRule, Migration } from '../definition/migration.js';

/** Where a column of the migration gets its value in each row. */
export interface CellSource {
  readonly kind: 'cell' | 'template' | 'constant' | 'missing';
  readonly name: string;
  readonly places: readonly number[];
  readonly lists: readonly string[];
  readonly endsInList: boolean;
  /** Throws `RowError`. */
  readonly read: (cells: readonly Cell[]) => FieldValue;
}

const NO_CELL = { places: [], lists: [], endsInList: false };

/** Finds a migration's columns in a file's header. It refuses a file that lacks any, and names them all. */
export class CellSources {
  private readonly found = new Map<string, CellSource>();

  constructor(
    private readonly migration: Migration,
    private readonly file: FileOutline,
  ) {
    const missing: WantedColumn[] = [];
    for (const wanted of wantedColumns(migration)) {
      const { column, headings = [column], optional, place } = wanted;
      const source = headings.map((heading) => this.cell(heading, place)).find((one) => one !== undefined);
      if (source || optional)
        this.found.set(column, source ?? { ...NO_CELL, kind: 'missing', name: column, read: () => null });
      else missing.push(wanted);
    }
    if (missing.length > 0)
      throw missingColumns(
        missing,
        this.unused().map((place) => file.header[place]!),
      );
  }

  /** A file may have a column that is really called `*`. */
  isOthers(column: string): boolean {
    return column === OTHER_COLUMNS && !this.file.header.includes(column);
  }

  of(column: string, open: readonly ColumnRule[] = []): CellSource {
    const rule = ruleFor(this.migration.columns, column, open);
    if (rule?.template !== undefined) return this.template(rule, templateParts(rule.template), [...open, rule]);
    return getOrAdd(this.found, rule?.column ?? column, () => this.cell(column, '')!);
  }

  /** A column that a setting names: one of the migration's, or any of the file's. */
  named(column: string, setting: string): CellSource {
    const source = ruleFor(this.migration.columns, column) ? this.of(column) : this.cell(column, setting);
    if (source) return source;
    throw refusal('no-such-column', { field: column, known: this.file.header, place: setting });
  }

  /** The columns that nothing has read so far. */
  others(place: string): CellSource[] {
    return this.unused().map((at) => this.cell(this.file.header[at]!, place)!);
  }

  private unused(): number[] {
    const used = new Set([...this.found.values()].flatMap(({ places }) => places));
    return [...this.file.header.keys()].filter((place) => this.file.header[place] !== '' && !used.has(place));
  }

  private cell(heading: string, where: string): CellSource | undefined {
    const { header, lacking, repeated = [], format } = this.file;
    const ways = (isNested(this.file) ? waysInto(header, heading) : [{ top: heading, steps: [] }]).map((way) => ({
      ...way,
      places: headingPlaces(header, way.top),
    }));
    const {
      top,
      steps,
      places: [place, second],
    } = ways[0] ?? { top: heading, steps: [], places: [] };
    if (second !== undefined || (!header.includes(top) && placesOf(repeated, top).length > 0)) {
      throw refusal('column-twice', { field: top, place: where });
    }
    if (place === undefined || lacking?.includes(heading)) return undefined;
    const name = header[place]! + heading.slice(top.length);
    const nested = (cells: readonly Cell[]): FieldValue => {
      try {
        const value = agreedValue(
          ways.map((way) => ({ value: jsonIn(cells[way.places[0]!] ?? null), steps: way.steps })),
        );
        return format === 'xml' ? elementText(value) : value;
      } catch (error) {
        throw error instanceof InvalidValue ? invalidValue(name, name, error) : error;
      }
    };
    const isPlain = steps.length === 0 && ways.length === 1 && format !== 'xml';
    const read = isPlain ? (cells: readonly Cell[]): Cell => cells[place] ?? null : nested;
    const places = ways.map((way) => way.places[0]!);
    return { kind: 'cell', name, places, lists: listsOn(top, steps), endsInList: steps.at(-1) === null, read };
  }

  private template(
    { column: name, place }: ColumnRule,
    parts: readonly string[],
    open: readonly ColumnRule[],
  ): CellSource {
    const named = parts.flatMap((part, at) => (at % 2 === 1 ? this.of(part, open) : []));
    if (named.length === 0) return { ...NO_CELL, kind: 'constant', name, read: () => parts[0]!.trim() };
    const list = named.find(({ lists }) => lists.length > 0);
    if (list) throw new RowgraftError(`${place}: ${quoted(list.name)} is a list, and a template takes single values.`);
    const { nulls } = this.migration.input;
    const textOf = (source: CellSource, cells: readonly Cell[]): string => {
      const cell = source.read(cells) as Cell;
      const text = cleaned(textIn(cell), this.migration.input, true);
      if (nulls?.includes(text)) return '';
      if (typeof cell === 'object' && cell?.kind === 'error') throw invalidValue(source.name, name, sheetError(text));
      return text;
    };
    const kind = named.every((one) => one.kind === 'missing')
      ? 'missing'
      : named.every((one) => one.kind === 'constant')
        ? 'constant'
        : 'template';
    return {
      ...NO_CELL,
      kind,
      name,
      places: named.flatMap(({ places }) => places),
      read(cells) {
        const texts = named.map((source) => textOf(source, cells));
        if (texts.every((text, at) => text === '' || (kind !== 'constant' && named[at]!.kind === 'constant')))
          return null;
        return parts
          .map((part, at) => (at % 2 === 1 ? texts[at >> 1] : part))
          .join('')
          .trim();
      },
    };
  }
}
