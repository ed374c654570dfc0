// Works out, once for a file, where each of a migration's columns gets its value: from a cell, from a path into a cell,
// or from a template over other columns.

import { refusal, RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { invalidValue, InvalidValue, sheetError } from '../../model/values/invalid-value.js';
import { quoted } from '../../text.js';
import { cleaned } from '../cells/cleaning.js';
import { headingPlaces, missingColumns, placesOf } from '../cells/headings.js';
import {
  agreedValue,
  type FieldValue,
  listsOn,
  possibleSplits,
  type SplitPath,
  type Step,
} from '../cells/json-paths.js';
import { jsonIn } from '../cells/json-values.js';
import { type Cell, type FileOutline, isNested, textIn } from '../cells/source-row.js';
import { elementText } from '../cells/xml-values.js';
import {
  OTHER_COLUMNS,
  parseTemplate,
  ruleFor,
  type Template,
  type WantedColumn,
  wantedColumns,
} from '../definition/columns.js';
import type { ColumnRule, Migration } from '../definition/migration.js';

/** Where a column of the migration gets its value in each row. */
export interface CellSource {
  /** A `constant` is a template that reads no cell. A `missing` column is optional, and the file lacks it. */
  readonly kind: 'cell' | 'template' | 'constant' | 'missing';
  readonly name: string;
  /** The places in the header of the cells that are read. */
  readonly places: readonly number[];
  /** The lists that the column's path goes through, the outermost first. */
  readonly lists: readonly string[];
  /** The path ends at the elements of a list, as `tags[]` does. */
  readonly endsInList: boolean;
  /** Throws `RowError`. */
  readonly read: (cells: readonly Cell[]) => FieldValue;
}

const NO_CELL = { places: [], lists: [], endsInList: false };

/**
 * Finds a migration's columns in a file's header. The constructor refuses a file that lacks any, and names all the
 * missing columns.
 */
export class CellSources {
  private readonly found = new Map<string, CellSource>();

  constructor(
    private readonly migration: Migration,
    private readonly file: FileOutline,
  ) {
    const missing: WantedColumn[] = [];
    for (const wanted of wantedColumns(migration)) {
      const { column, headings = [column], optional, place } = wanted;
      const source = headings.map((heading) => this.findCell(heading, place)).find((found) => found !== undefined);
      if (source || optional) {
        this.found.set(column, source ?? { ...NO_CELL, kind: 'missing', name: column, read: () => null });
      } else {
        missing.push(wanted);
      }
    }
    if (missing.length > 0) throw missingColumns(missing, this.unusedHeadings());
  }

  /**
   * Whether a key of `fields` stands for all other columns. `*` does, unless the file has a column that is called `*`.
   */
  isOthers(column: string): boolean {
    return column === OTHER_COLUMNS && !this.file.header.includes(column);
  }

  /** The source of a column that a field or a template reads. `expanding` is as for `ruleFor`. */
  sourceOf(column: string, expanding: readonly ColumnRule[] = []): CellSource {
    const rule = ruleFor(this.migration.columns, column, expanding);
    if (rule?.template !== undefined) {
      return this.templateSource(rule, parseTemplate(rule.template), [...expanding, rule]);
    }
    // The constructor has found every column but one that is really called `*`.
    return getOrAdd(this.found, rule?.column ?? column, () => this.findCell(column, '')!);
  }

  /** The source of a column that a setting names. The column may be one of the migration's, or any of the file's. */
  named(column: string, setting: string): CellSource {
    const source = ruleFor(this.migration.columns, column) ? this.sourceOf(column) : this.findCell(column, setting);
    if (source) return source;
    throw refusal('no-such-column', { field: column, known: this.file.header, place: setting });
  }

  /** The sources of the file's columns that nothing has read so far. */
  others(place: string): CellSource[] {
    return this.unusedHeadings().map((heading) => this.findCell(heading, place)!);
  }

  private unusedHeadings(): string[] {
    const used = new Set([...this.found.values()].flatMap(({ places }) => places));
    return this.file.header.filter((heading, place) => heading !== '' && !used.has(place));
  }

  /** The source for a heading or a path, or undefined if the file lacks it. `where` is its place in the migration. */
  private findCell(heading: string, where: string): CellSource | undefined {
    const { header, lacking, repeated = [], format } = this.file;
    const unsplit: SplitPath = { top: heading, steps: [] };
    const splits = isNested(this.file) ? possibleSplits(header, heading) : [unsplit];
    const { top, steps } = splits[0] ?? unsplit;
    const [place, secondPlace] = splits.length > 0 ? headingPlaces(header, top) : [];
    const lacksItsNumber = !header.includes(top) && placesOf(repeated, top).length > 0;
    if (secondPlace !== undefined || lacksItsNumber) throw refusal('column-twice', { field: top, place: where });
    if (place === undefined || lacking?.includes(heading)) return undefined;

    const name = `${header[place]}${heading.slice(top.length)}`;
    const starts = splits.map((split) => ({ place: headingPlaces(header, split.top)[0]!, steps: split.steps }));
    const isWholeCell = steps.length === 0 && splits.length === 1 && format !== 'xml';
    return {
      kind: 'cell',
      name,
      places: starts.map((start) => start.place),
      lists: listsOn(top, steps),
      endsInList: steps.at(-1) === null,
      read: isWholeCell ? (cells) => cells[place] ?? null : pathReader(name, starts, format === 'xml'),
    };
  }

  private templateSource(
    { column: name, place }: ColumnRule,
    { prefix, slots }: Template,
    expanding: readonly ColumnRule[],
  ): CellSource {
    if (slots.length === 0) return { ...NO_CELL, kind: 'constant', name, read: () => prefix.trim() };
    const boundSlots = slots.map(({ column, suffix }) => ({ source: this.sourceOf(column, expanding), suffix }));
    const sources = boundSlots.map(({ source }) => source);
    const list = sources.find(({ lists }) => lists.length > 0);
    if (list) throw new RowgraftError(`${place}: ${quoted(list.name)} is a list, and a template takes single values.`);
    const { input } = this.migration;
    const textOf = (source: CellSource, cells: readonly Cell[]): string => {
      const cell = source.read(cells) as Cell;
      const text = cleaned(textIn(cell), input, true);
      if (input.nulls?.includes(text)) return '';
      if (typeof cell === 'object' && cell?.kind === 'error') throw invalidValue(source.name, name, sheetError(text));
      return text;
    };
    const kind = templateKind(sources);
    const read = (cells: readonly Cell[]): Cell => {
      const pieces = [prefix];
      let isEmpty = true;
      for (const { source, suffix } of boundSlots) {
        const text = textOf(source, cells);
        // A constant among other columns does not keep the template from being empty.
        if (text !== '' && (kind === 'constant' || source.kind !== 'constant')) isEmpty = false;
        pieces.push(text, suffix);
      }
      return isEmpty ? null : pieces.join('').trim();
    };
    return { ...NO_CELL, kind, name, places: sources.flatMap(({ places }) => places), read };
  }
}

function templateKind(sources: readonly CellSource[]): CellSource['kind'] {
  if (sources.every(({ kind }) => kind === 'missing')) return 'missing';
  return sources.every(({ kind }) => kind === 'constant') ? 'constant' : 'template';
}

/** Reads a path into nested cells. `starts` has the cell and the further steps for each way to split the path. */
function pathReader(
  name: string,
  starts: readonly { readonly place: number; readonly steps: readonly Step[] }[],
  isXml: boolean,
): CellSource['read'] {
  return (cells) => {
    try {
      const value = agreedValue(starts.map(({ place, steps }) => ({ value: jsonIn(cells[place] ?? null), steps })));
      return isXml ? elementText(value) : value;
    } catch (error) {
      throw error instanceof InvalidValue ? invalidValue(name, name, error) : error;
    }
  };
}
