// The survey gathers what must be known of a whole file before its first row is written: how each column writes its
// numbers and dates, the highest ids that it names, and the signs of trouble that draw warnings.
//
// Splitting every row into cells is slow. So the survey first looks at a row's raw text, and splits only the rows that
// could matter.

import type { Reading, StoredRow } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { distinct } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { type ColumnNotation, type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import type { NamedIds } from '../../writer/flush/sequences.js';
import type { Check } from './check.js';
import { Currencies } from './currencies.js';
import { doubtfulCells } from './doubtful-cells.js';
import { HighestIds } from './highest-ids.js';
import { lookAlikeKeys } from './look-alike-keys.js';
import { notationWarning, type OpenNotation, openNotations, settle, vote } from './open-notations.js';
import { plainRowPattern } from './plain-rows.js';
import { totalsRows } from './totals.js';

/** What, in a row's raw text, could be a decimal comma or points that group digits. */
const COMMA = /,\d|\.\d{3}\.\d/;
/** The same, where commas separate the cells, and a decimal comma can therefore only be within quotes. */
const COMMA_IN_QUOTES = /"=?"*[-+−\d.\s'’]*,\d|\.\d{3}\.\d/;
/** What could be a date of three numbers that does not begin with its year. */
const NUMERIC_DATE = /([-/.])(?<=(?<!\d)\d\d?.)\s?\d\d?\1\s?\d\d/;

export class Survey {
  private readonly notations: readonly OpenNotation[];
  private readonly ids: HighestIds;
  private readonly currencies: Currencies;
  private readonly checks: readonly Check[];
  private readonly plainRow?: RegExp;
  /**
   * Patterns for raw text that could raise a question of notation. Values are counted only if some row matches one, in
   * a second pass. This is undefined if the raw text cannot tell, and every row's values are then counted at once.
   */
  private readonly signs?: readonly RegExp[];
  private hasSeenSign = false;

  /** With `idsOnly`, the file's notation is already settled and its warnings given, so only the ids are looked for. */
  constructor(
    private readonly plan: Plan,
    private readonly reading: Reading,
    { shims, idsOnly }: { shims?: BoundShims; idsOnly?: boolean } = {},
  ) {
    this.notations = idsOnly ? [] : openNotations(plan, reading, shims);
    this.ids = new HighestIds(plan);
    this.signs = this.signsToLookFor();
    this.plainRow = plainRowPattern(plan, reading);
    this.currencies = new Currencies(plan);
    const isDelimited = reading.dialect !== undefined;
    this.checks = idsOnly
      ? []
      : [this.currencies, ...totalsRows(reading), ...lookAlikeKeys(plan), ...doubtfulCells(plan, isDelimited)];
  }

  add(rows: readonly StoredRow[]): void {
    const { signs, checks, plainRow } = this;
    const checksOfPlainRows = checks.filter(({ concernsPlainRows }) => concernsPlainRows);
    for (const stored of rows) {
      // An object pattern reads the tuple without the iterator that an array pattern would make for every row.
      const { 2: content } = stored;
      const isRaw = typeof content === 'string';
      const text = isRaw ? content : content.map(textIn).join('\t');
      const isPlain = isRaw && plainRow?.test(text);
      if (signs?.length && !isPlain) this.hasSeenSign ||= !isRaw || signs.some((sign) => sign.test(text));

      // The row is split at most once, and only if something needs its cells.
      let row: SourceRow | undefined;
      for (const check of isPlain ? checksOfPlainRows : checks) {
        if (!check.concerns(text)) continue;
        row ??= this.dataRow(stored);
        if (row) check.add(row);
      }
      if (signs) continue;
      row ??= this.dataRow(stored);
      if (row) this.countValues(row);
    }
  }

  /**
   * Call this once every row has been added. `rowsAgain` gives the rows a second time, in case they need a closer look.
   * `knownIds` are those that earlier files have named. Refuses a file whose notation is in doubt.
   */
  async conclude(
    rowsAgain: () => AsyncIterable<readonly StoredRow[]>,
    knownIds: NamedIds = {},
  ): Promise<{ reading: Reading; namedIds: NamedIds }> {
    await this.makeSecondPass(rowsAgain);
    const settled = new Map<string, ColumnNotation>(this.reading.settled?.map((entry) => [entry.column, entry]));
    for (const [column, found] of this.currencies.found) {
      const currencies = [...new Set([...(settled.get(column)?.currencies ?? []), ...found])].slice(0, 2);
      settled.set(column, { ...settled.get(column), column, currencies });
    }
    for (const notation of this.notations) {
      const column = notation.assignment.field.name;
      const way = settle(notation);
      if (way) settled.set(column, { ...settled.get(column), column, [notation.votes.matter]: way });
    }
    return {
      reading: { ...this.reading, settled: [...settled.values()] },
      namedIds: this.ids.conclude(knownIds, (column) => settled.get(column)?.decimal),
    };
  }

  /** Takes the reading that `conclude` has returned. */
  warnings({ settled = [] }: Reading): Message[] {
    return distinct([
      ...this.notations.flatMap((notation) => notationWarning(notation, settled) ?? []),
      ...this.checks.flatMap((check) => check.warnings?.() ?? []),
    ]);
  }

  private async makeSecondPass(rowsAgain: () => AsyncIterable<readonly StoredRow[]>): Promise<void> {
    const mustCount = this.signs !== undefined && (this.hasSeenSign || this.currencies.hasAmounts);
    const checks = this.checks.filter((check) => check.needsAll?.());
    if (!mustCount && checks.length === 0) return;
    for await (const rows of rowsAgain()) {
      for (const row of rows.flatMap((stored) => this.dataRow(stored) ?? [])) {
        if (mustCount) this.countValues(row);
        for (const check of checks) check.addAgain?.(row);
      }
    }
  }

  /**
   * Splits a row into cells. Returns undefined for a row that shows nothing, because it is skipped or cannot be read.
   */
  private dataRow(stored: StoredRow): SourceRow | undefined {
    const row = sourceRow(stored, this.reading);
    return row.fault || this.plan.skips?.(row.cells) ? undefined : row;
  }

  private countValues(row: SourceRow): void {
    vote(this.notations, row);
    this.ids.add(row);
  }

  private signsToLookFor(): RegExp[] | undefined {
    const {
      notations,
      reading: { dialect },
    } = this;
    if (this.ids.hasColumns) return undefined;
    if (notations.length === 0) return [];
    const showsInRawText = notations.every(({ assignment }) => assignment.reader.readsCellAsItStands);
    // With semicolons a number has no usual mark, so even a plain `1.250` raises a question.
    if (!showsInRawText || dialect?.quote !== '"' || dialect.delimiter === ';') return undefined;
    const comma = dialect.delimiter === ',' ? COMMA_IN_QUOTES : COMMA;
    return [...new Set(notations.map(({ votes }) => (votes.matter === 'decimal' ? comma : NUMERIC_DATE)))];
  }
}
