import { hasUnreadEscapes } from '../../input/delimited/backslashes.js';
import type { OpenedFile } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { TotalsFinder } from '../../input/totals.js';
import { isBlank, isNested, type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import { ESCAPED } from '../../operations/survey/doubtful-cells.js';
import { TypeGuess } from './type-guess.js';

/** What a file's rows show of the settings that it needs. */
export interface RowSigns {
  readonly hasEscapes: boolean;
  /** The lines of totals, and of notes under the table. */
  readonly noData: ReadonlySet<number>;
  /** By column: the texts that tell those rows. */
  readonly skip: ReadonlyMap<string, readonly string[]>;
  /** The lines of totals that have no label to skip them by, and a column in which they are empty. */
  readonly unlabelled: { readonly lines: readonly number[]; readonly column: string };
  /** The columns that are often empty together with the first, as where a value is meant for the rows below. */
  readonly ditto: readonly string[];
}

const MOST_NOTES = 30;
const NOTE = /^[*©†¹²³]|^(source|notes?|quelle|total|generated|printed|exported)\b/i;

async function* rowsOf(table: OpenedFile): AsyncGenerator<SourceRow & { readonly raw: unknown }> {
  for await (const some of table.rows())
    for (const { line, content, fault } of some)
      yield { ...sourceRow([0, line, content, fault], table.reading), raw: content };
}

export async function rowSignsOf(table: OpenedFile): Promise<RowSigns> {
  const { header, dialect } = table.reading;
  const [totals, firsts, ditto] = [new TotalsFinder(), new TypeGuess(), new DittoFinder(header)];
  let [hasEscapes, hasLoneCells] = [false, false];
  let [last, lone]: [SourceRow | undefined, SourceRow[]] = [undefined, []];
  for await (const row of isNested(table.reading) ? [] : rowsOf(table)) {
    const { cells, fault, raw } = row;
    if (dialect && typeof raw === 'string' && raw.includes('\\'))
      hasEscapes ||= fault ? hasUnreadEscapes(raw, dialect) : cells.some((cell) => ESCAPED.test(textIn(cell)));
    if (header.length > 1 && !isBlank(cells[0]) && cells.slice(1).every(isBlank)) {
      if (lone.length <= MOST_NOTES) lone.push(row);
      continue;
    }
    hasLoneCells ||= lone.length > 0;
    [last, lone] = [row, []];
    totals.add(row);
    if (totals.found.has(row.line)) continue;
    firsts.add(textIn(cells[0]).trim());
    ditto.add(row);
  }
  if (totals.needsSums) for await (const row of rowsOf(table)) totals.addAgain(row);

  const isNote = ({ line, cells }: SourceRow, at: number): boolean => {
    const text = textIn(cells[0]).trim();
    const isApart = line > (lone[at - 1] ?? last!).line + 1 || totals.found.has(last!.line);
    return (
      NOTE.test(text) ||
      (!hasLoneCells && (isApart || !firsts.takes(text) || (header.length > 2 && text.split(' ').length > 3)))
    );
  };
  const from = last && lone.length <= MOST_NOTES ? lone.findIndex(isNote) : -1;
  const notes =
    from === -1
      ? []
      : lone.slice(from).map(({ line, cells }) => ({ line, label: { place: 0, text: textIn(cells[0]).trim() } }));
  const found = [...totals.found.values(), ...notes];
  const skip = new Map<string, string[]>();
  for (const { place, text } of found.flatMap(({ label }) => label ?? []))
    if (header[place]) skip.set(header[place], [...new Set([...(skip.get(header[place]) ?? []), text])]);
  const skipped = found.filter(({ label }) => label && header[label.place]);
  const unlabelled = {
    lines: found.flatMap(({ line, label }) => (label ? [] : line)),
    column: header[totals.emptyPlace] ?? '',
  };
  return { hasEscapes, noData: new Set(skipped.map(({ line }) => line)), skip, unlabelled, ditto: ditto.columns };
}

class DittoFinder {
  private together?: number[];
  private rows = 0;
  private gaps = 0;

  constructor(private readonly header: readonly string[]) {}

  add({ cells, fault }: SourceRow): void {
    if (fault) return;
    this.together ??= isBlank(cells[0])
      ? []
      : [...this.header.keys()].filter((place) => this.header[place] && !isBlank(cells[place]));
    this.rows++;
    if (!isBlank(cells[0])) return;
    this.gaps++;
    this.together = this.together.filter((place) => isBlank(cells[place]));
  }

  get columns(): string[] {
    return this.gaps * 4 >= this.rows && this.gaps > 1 ? this.together!.map((place) => this.header[place]!) : [];
  }
}
