// Scans a file's rows for signs that it needs settings: backslash escapes, rows of totals, notes under the table, and
// cells left empty to mean "as above".

import { hasUnreadEscapes } from '../../input/delimited/backslashes.js';
import type { OpenedFile } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { TotalsFinder, type TotalsRow } from '../../input/totals.js';
import { getOrAdd } from '../../maps.js';
import { isBlank, isNested, type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import { ESCAPED } from '../../operations/survey/doubtful-cells.js';
import { TypeGuess } from './type-guess.js';

/** What a file's rows show of the settings that it needs. */
export interface RowSigns {
  readonly hasEscapes: boolean;
  /** The lines of totals and notes that `skip` leaves out. */
  readonly skippedLines: ReadonlySet<number>;
  /** For each column, the texts that mark a row as totals or as a note. */
  readonly skip: ReadonlyMap<string, readonly string[]>;
  /** The lines of totals that have no label to skip them by, and a column in which those lines are empty. */
  readonly unlabelledTotals: { readonly lines: readonly number[]; readonly column: string };
  /** The columns that are often empty together with the first, as where a value is meant for the rows below. */
  readonly dittoColumns: readonly string[];
}

/** A longer run of one-cell rows at the end of a file is data, not notes. */
const MOST_NOTES = 30;
const NOTE = /^[*©†¹²³]|^(source|notes?|quelle|total|generated|printed|exported)\b/i;

async function* rowsOf(file: OpenedFile): AsyncGenerator<SourceRow & { readonly raw: unknown }> {
  for await (const chunk of file.rows()) {
    for (const { line, content, fault } of chunk) {
      yield { ...sourceRow([0, line, content, fault], file.reading), raw: content };
    }
  }
}

const firstText = ({ cells }: SourceRow): string => textIn(cells[0]).trim();

export async function rowSignsOf(file: OpenedFile): Promise<RowSigns> {
  const { header, dialect } = file.reading;
  const totals = new TotalsFinder();
  const firstColumnType = new TypeGuess();
  const ditto = new DittoFinder(header);
  let hasEscapes = false;
  // A lone row has only its first cell filled. Lone rows after the last full row may be notes.
  let lastFullRow: SourceRow | undefined;
  let trailingLoneRows: SourceRow[] = [];
  let hasLoneRowsInData = false;
  for await (const row of isNested(file.reading) ? [] : rowsOf(file)) {
    const { cells, fault, raw } = row;
    if (dialect && typeof raw === 'string' && raw.includes('\\')) {
      hasEscapes ||= fault ? hasUnreadEscapes(raw, dialect) : cells.some((cell) => ESCAPED.test(textIn(cell)));
    }
    if (header.length > 1 && !isBlank(cells[0]) && cells.slice(1).every(isBlank)) {
      if (trailingLoneRows.length <= MOST_NOTES) trailingLoneRows.push(row);
      continue;
    }
    hasLoneRowsInData ||= trailingLoneRows.length > 0;
    lastFullRow = row;
    trailingLoneRows = [];
    totals.add(row);
    if (totals.found.has(row.line)) continue;
    firstColumnType.add(firstText(row));
    ditto.add(row);
  }
  if (totals.needsSums) for await (const row of rowsOf(file)) totals.addAgain(row);

  /** The notes begin at the first trailing lone row that does not look like data. */
  function notesAfter(lastRow: SourceRow): TotalsRow[] {
    const start = trailingLoneRows.findIndex((row, index) => {
      const text = firstText(row);
      if (NOTE.test(text)) return true;
      if (hasLoneRowsInData) return false;
      const rowAbove = trailingLoneRows[index - 1] ?? lastRow;
      const isSetApart = row.line > rowAbove.line + 1 || totals.found.has(lastRow.line);
      const isSentence = header.length > 2 && text.split(' ').length > 3;
      return isSetApart || !firstColumnType.takes(text) || isSentence;
    });
    if (start === -1) return [];
    return trailingLoneRows.slice(start).map((row) => ({ line: row.line, label: { place: 0, text: firstText(row) } }));
  }
  const notes = lastFullRow && trailingLoneRows.length <= MOST_NOTES ? notesAfter(lastFullRow) : [];

  const skip = new Map<string, string[]>();
  const skippedLines = new Set<number>();
  const unlabelledLines: number[] = [];
  for (const { line, label } of [...totals.found.values(), ...notes]) {
    if (!label) {
      unlabelledLines.push(line);
      continue;
    }
    const heading = header[label.place];
    if (!heading) continue;
    const texts = getOrAdd(skip, heading, () => []);
    if (!texts.includes(label.text)) texts.push(label.text);
    skippedLines.add(line);
  }
  const unlabelledTotals = { lines: unlabelledLines, column: header[totals.emptyPlace] ?? '' };
  return { hasEscapes, skippedLines, skip, unlabelledTotals, dittoColumns: ditto.columns };
}

/** Finds the columns that the first row fills, and that are empty in every row whose first cell is empty. */
class DittoFinder {
  private candidates: { heading: string; position: number }[] = [];
  private rows = 0;
  /** How many rows have an empty first cell. */
  private gaps = 0;

  constructor(private readonly header: readonly string[]) {}

  add({ cells, fault }: SourceRow): void {
    if (fault) return;
    const isGap = isBlank(cells[0]);
    if (this.rows === 0 && !isGap) {
      this.candidates = this.header
        .map((heading, position) => ({ heading, position }))
        .filter(({ heading, position }) => heading && !isBlank(cells[position]));
    }
    this.rows++;
    if (!isGap) return;
    this.gaps++;
    this.candidates = this.candidates.filter(({ position }) => isBlank(cells[position]));
  }

  get columns(): string[] {
    const areGapsCommon = this.gaps * 4 >= this.rows && this.gaps > 1;
    return areGapsCommon ? this.candidates.map(({ heading }) => heading) : [];
  }
}
