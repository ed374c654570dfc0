import { refusal } from '../../errors.js';
import type { Reading, StoredRow } from '../../input/opened-file.js';
import { sourceRow } from '../../input/source-rows.js';
import { getOrAdd } from '../../maps.js';
import { distinct, message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { type Cell, type ColumnNotation, type SourceRow, textIn } from '../../migrate/cells/source-row.js';
import type { Assignment } from '../../migrate/plan/parts.js';
import type { Plan } from '../../migrate/plan/plan.js';
import type { BoundShims } from '../../migrate/row/shims.js';
import { canonicalText } from '../../model/values/canonical.js';
import { InvalidValue } from '../../model/values/invalid-value.js';
import { isDated, isNumeric } from '../../model/values/notation.js';
import { plainNumber } from '../../model/values/number-notation.js';
import { drawsFromSequence, type NamedIds } from '../../writer/flush/sequences.js';
import { type Check, eachCell } from './check.js';
import { Currencies } from './currencies.js';
import { doubtfulCells } from './doubtful-cells.js';
import { lookAlikeKeys } from './look-alike-keys.js';
import { dateOrderVotes, decimalVotes, type NotationVotes, YearFirstHint } from './notation-votes.js';
import { plainRowPattern } from './plain-rows.js';
import { totalsRows } from './totals.js';

/** What, in a row's raw text, could be a decimal comma, points that group digits, or a date of three numbers. */
const COMMA_IN_QUOTES = /"=?"*[-+−\d.\s'’]*,\d|\.\d{3}\.\d/;
const COMMA = /,\d|\.\d{3}\.\d/;
const NUMERIC_DATE = /([-/.])(?<=(?<!\d)\d\d?.)\s?\d\d?\1\s?\d\d/;

/** An open matter of one column. */
interface Question {
  readonly assignment: Assignment;
  readonly matter: 'decimal' | 'dates';
  readonly votes: NotationVotes<string>;
  readonly yearFirst?: YearFirstHint;
  /** A shim gets the text, and may know how to read it. */
  readonly shimmed: boolean;
}

/** Gathers what must be known of the whole file before its first row is written. */
export class Survey {
  private readonly questions: Question[] = [];
  private readonly ids: readonly Assignment[];
  /** For each of `ids`: its highest value, by the decimal mark that it would be read with. */
  private readonly highest = new Map<Assignment, { '.'?: bigint; ','?: bigint }>();
  /** While there are signs to look for, rows are not split into cells, so that a plain file costs little. */
  private signs?: readonly RegExp[];
  private sawSign = false;
  private readonly plainRow?: RegExp;
  private readonly currencies: Currencies;
  private readonly checks: readonly Check[];

  constructor(
    private readonly plan: Plan,
    private readonly reading: Reading,
    { shims, idsOnly }: { shims?: BoundShims; idsOnly?: boolean } = {},
  ) {
    for (const { type, assignments } of idsOnly ? [] : plan.parts) {
      for (const assignment of assignments) {
        const { field, column } = assignment;
        const matter = isNumeric(column) ? 'decimal' : isDated(column) ? 'dates' : undefined;
        if (!field || !matter || field.notation[matter]) continue;
        const votes = matter === 'decimal' ? decimalVotes() : dateOrderVotes();
        const yearFirst = matter === 'dates' ? new YearFirstHint() : undefined;
        const shimmed = shims?.attribute(type, column) !== undefined;
        this.questions.push({ assignment, matter, votes, yearFirst, shimmed });
      }
    }
    const creating = plan.parts.filter(({ shape }) => shape.mode !== 'find');
    this.ids = creating.flatMap((part) =>
      part.assignments.filter(({ field, column }) => field && drawsFromSequence(column)),
    );
    this.signs = this.signsToLookFor();
    this.plainRow = plainRowPattern(plan, reading);
    this.currencies = new Currencies(plan);
    this.checks = idsOnly
      ? []
      : [
          this.currencies,
          ...totalsRows(reading),
          ...lookAlikeKeys(plan),
          ...doubtfulCells(plan, reading.dialect !== undefined),
        ];
  }

  add(rows: readonly StoredRow[]): void {
    const { signs, checks, plainRow } = this;
    const forPlainRows = checks.filter(({ concernsPlainRows }) => concernsPlainRows);
    for (const stored of rows) {
      const content = stored[2];
      const text = typeof content === 'string' ? content : content.map(textIn).join('\t');
      const isPlain = text === content && plainRow?.test(text);
      if (signs?.length && !isPlain) this.sawSign ||= text !== content || signs.some((sign) => sign.test(text));
      let row: SourceRow | undefined | null;
      for (const check of isPlain ? forPlainRows : checks)
        if (check.concerns(text) && (row ??= this.dataRow(stored))) check.add(row);
      if (!signs && (row ??= this.dataRow(stored))) this.vote(row);
    }
  }

  /** Null for a row that is skipped, or that shows nothing since it cannot be read. */
  private dataRow(stored: StoredRow): SourceRow | null {
    const row = sourceRow(stored, this.reading);
    return row.fault || this.plan.skips?.(row.cells) ? null : row;
  }

  private vote({ cells, line }: SourceRow): void {
    for (const { assignment, votes, yearFirst } of this.questions) {
      eachCell(assignment, cells, (cell) => {
        if (typeof cell !== 'string') return;
        votes.add(cell, line);
        yearFirst?.add(cell);
      });
    }
    for (const assignment of this.ids) eachCell(assignment, cells, (cell) => this.noteId(assignment, cell));
  }

  /** Call it once every row has been added. `again` gives them once more, in case they need a closer look. */
  async conclude(
    again: () => AsyncIterable<readonly StoredRow[]>,
    known: NamedIds = {},
  ): Promise<{ reading: Reading; namedIds: NamedIds }> {
    const mustVote = this.signs !== undefined && (this.sawSign || this.currencies.hasAmounts);
    const checks = this.checks.filter((check) => check.needsAll?.());
    for await (const rows of mustVote || checks.length > 0 ? again() : []) {
      for (const row of rows.flatMap((stored) => this.dataRow(stored) ?? [])) {
        if (mustVote) this.vote(row);
        for (const check of checks) check.addAgain!(row);
      }
    }
    const settled = new Map<string, ColumnNotation>(this.reading.settled?.map((entry) => [entry.column, entry]));
    for (const [column, found] of this.currencies.found) {
      const currencies = [...new Set([...(settled.get(column)?.currencies ?? []), ...found])].slice(0, 2);
      settled.set(column, { ...settled.get(column), column, currencies });
    }
    for (const { assignment, matter, votes, shimmed } of this.questions) {
      const { name, mapping } = assignment.field!;
      // Semicolons stand between cells where the comma is the decimal mark, so there a point may well be none.
      const { way, doubt } = votes.verdict(
        matter === 'decimal' && this.reading.dialect?.delimiter !== ';' ? '.' : undefined,
      );
      if (doubt && !shimmed)
        throw refusal(matter === 'decimal' ? 'decimal-mark-in-doubt' : 'date-order-in-doubt', {
          field: name,
          ...doubt,
          place: mapping.place,
        });
      if (way) settled.set(name, { ...settled.get(name), column: name, [matter]: way });
    }
    const namedIds = new Map(Object.entries(known));
    for (const [{ column, field }, byMark] of this.highest) {
      const id = byMark[field!.notation.decimal ?? settled.get(field!.name)?.decimal ?? '.'] ?? 0n;
      if (id > BigInt(namedIds.get(column.sequence!.name) ?? 0)) namedIds.set(column.sequence!.name, String(id));
    }
    return { reading: { ...this.reading, settled: [...settled.values()] }, namedIds: Object.fromEntries(namedIds) };
  }

  /** Where the rules have settled a column, but the file gives reason to look again. */
  warnings({ settled = [] }: Reading): Message[] {
    const withComma = settled.find(({ decimal }) => decimal === ',')?.column;
    const lines = this.questions.flatMap(({ assignment, matter, votes, yearFirst, shimmed }) => {
      const { name } = assignment.field!;
      const way = settled.find(({ column }) => column === name)?.[matter];
      if (shimmed || !way) return [];
      if (yearFirst?.isLikely) return message('maybe-year-first', { field: name });
      const loneVote = way === ',' && votes.loneVote(way);
      if (loneVote)
        return message('lone-decimal-comma', { field: name, witness: loneVote, ambiguous: votes.ambiguous! });
      if (way !== '.' || !withComma || !votes.ambiguous || votes.verdict().way) return [];
      return message('mixed-decimal-marks', { field: name, ...votes.ambiguous, otherField: withComma });
    });
    return distinct([...lines, ...this.checks.flatMap((check) => check.warnings?.() ?? [])]);
  }

  /** Undefined where the raw text cannot tell. */
  private signsToLookFor(): RegExp[] | undefined {
    const { questions, reading } = this;
    if (this.ids.length > 0) return undefined;
    if (questions.length === 0) return [];
    const isIndirect = questions.some(({ assignment }) => !assignment.reader.readsCellAsItStands);
    if (isIndirect || reading.dialect?.quote !== '"' || reading.dialect.delimiter === ';') return undefined;
    const comma = reading.dialect.delimiter === ',' ? COMMA_IN_QUOTES : COMMA;
    return [...new Set(questions.map(({ matter }) => (matter === 'decimal' ? comma : NUMERIC_DATE)))];
  }

  private noteId(assignment: Assignment, cell: Cell): void {
    const highest = getOrAdd(this.highest, assignment, () => ({}));
    for (const mark of ['.', ','] as const) {
      const plain = plainNumber(textIn(cell), typeof cell === 'string' ? mark : '.');
      try {
        const id = plain === undefined ? 0n : BigInt(canonicalText(assignment.column, plain));
        if (id > (highest[mark] ?? 0n)) highest[mark] = id;
      } catch (error) {
        if (!(error instanceof InvalidValue)) throw error;
      }
    }
  }
}
