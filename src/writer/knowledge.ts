import type { Condition, KeyPart } from '../model/types.js';
import type { Connection, Text } from '../postgres/sql.js';
import { locatorOf } from '../postgres/statements/locator.js';
import { findRecords, firstEquals, unmet } from '../postgres/statements/lookups.js';
import { type Stored, tupleToken } from './slots.js';
import type { Matcher, Table } from './tables.js';

/** For each of the signatures that a waiting row's target has: the first such row. */
export type HeldLookup = (signatures: readonly string[]) => Promise<ReadonlyMap<string, number>>;

const NO_RECORDS: readonly Stored[] = [];

/** Answers by token, with the questions whose answer is so far only a guess. */
class Guesses<Question, Answer> {
  readonly answers = new Map<string, Answer>();
  private open: { token: string; question: Question }[] = [];

  get(token: string, question: Question, guess: Answer): Answer {
    const known = this.answers.get(token);
    if (known !== undefined) return known;
    this.answers.set(token, guess);
    this.open.push({ token, question });
    return guess;
  }

  take(): { token: string; question: Question }[] {
    const { open } = this;
    this.open = [];
    return open;
  }
}

/**
 * What the writer knows of the database. Every question gets an answer at once: the likely one, if it is new.
 * `verify` then puts all the new questions to the database, a statement for each kind.
 */
export class Knowledge {
  private readonly matches = new Map<Matcher, Guesses<readonly Text[], readonly Stored[]>>();
  private readonly records = new Map<Table, Map<string, Stored>>();
  private readonly checks = new Map<Condition, Guesses<readonly Text[], boolean>>();
  private readonly predicates = new Map<Condition, Guesses<readonly Text[], boolean>>();
  private readonly equals = new Map<KeyPart, Guesses<null, string>>();
  private readonly held = new Guesses<null, number>();

  constructor(
    private readonly connection: Connection,
    private readonly heldLookup?: HeldLookup,
  ) {}

  stored(matcher: Matcher, token: string, tuple: readonly Text[]): readonly Stored[] {
    return guessesFor(this.matches, matcher).get(token, tuple, NO_RECORDS);
  }

  passes(check: Condition, tuple: readonly Text[]): boolean {
    return guessesFor(this.checks, check).get(JSON.stringify(tuple), tuple, true);
  }

  satisfies(predicate: Condition, tuple: readonly Text[]): boolean {
    return guessesFor(this.predicates, predicate).get(tupleToken(predicate.columns, tuple), tuple, true);
  }

  /** The one text that stands for all those which the key takes to be equal to this one. */
  representative(part: KeyPart, text: string): string {
    return guessesFor(this.equals, part).get(text, null, text);
  }

  get mayHold(): boolean {
    return this.heldLookup !== undefined;
  }

  /** The first row that waits for the target with this signature, or Infinity. */
  firstWaiting(signature: string): number {
    return this.heldLookup ? this.held.get(signature, null, Infinity) : Infinity;
  }

  /** Returns whether every guess was right. */
  async verify(): Promise<boolean> {
    let right = await this.verifyHeld();
    for (const [matcher, guesses] of this.matches) right = (await this.verifyMatches(matcher, guesses)) && right;
    for (const [part, guesses] of this.equals) right = (await this.verifyEquals(part, guesses)) && right;
    for (const [condition, guesses] of this.predicates)
      right = (await this.verifyMet(condition, guesses, false)) && right;
    for (const [condition, guesses] of this.checks) right = (await this.verifyMet(condition, guesses, true)) && right;
    return right;
  }

  private async verifyMatches(
    matcher: Matcher,
    guesses: Guesses<readonly Text[], readonly Stored[]>,
  ): Promise<boolean> {
    let right = true;
    for (const group of byNulls(matcher, guesses.take())) {
      const { table } = matcher;
      const width = locatorOf(table.type).selected.length;
      const rows = await findRecords(
        this.connection,
        matcher,
        group.map(({ question }) => question),
        table.fetched,
      );
      for (const row of rows) {
        const { token } = group[Number(row[0]) - 1]!;
        const known = guesses.answers.get(token)!;
        const record = this.record(table, row, width);
        if (known === NO_RECORDS) guesses.answers.set(token, [record]);
        else (known as Stored[]).push(record);
        right = false;
      }
    }
    return right;
  }

  /** One object for a record, by whichever keys it is found. */
  private record(table: Table, row: readonly Text[], locatorWidth: number): Stored {
    let records = this.records.get(table);
    if (!records) this.records.set(table, (records = new Map()));
    const location = row.slice(1, 1 + locatorWidth);
    const identity = location.join('\0');
    let record = records.get(identity);
    if (!record) {
      const cells: (Text | undefined)[] = table.type.columns.map(() => undefined);
      table.fetched.forEach((column, index) => (cells[column.index] = row[1 + locatorWidth + index]));
      records.set(identity, (record = { location, cells, slot: undefined }));
    }
    return record;
  }

  private async verifyMet(
    condition: Condition,
    guesses: Guesses<readonly Text[], boolean>,
    nullMeets: boolean,
  ): Promise<boolean> {
    const open = guesses.take();
    if (open.length === 0) return true;
    const wrong = await unmet(
      this.connection,
      condition,
      open.map(({ question }) => question),
      nullMeets,
    );
    for (const index of wrong) guesses.answers.set(open[index]!.token, false);
    return wrong.length === 0;
  }

  private async verifyEquals(part: KeyPart, guesses: Guesses<null, string>): Promise<boolean> {
    const open = guesses.take();
    if (open.length === 0 || guesses.answers.size === 1) return true;
    // Earlier texts come first, so they go on representing their equals.
    const texts = [...guesses.answers.keys()];
    const firsts = await firstEquals(this.connection, part, texts);
    texts.forEach((text, index) => guesses.answers.set(text, firsts[index]!));
    return open.every(({ token }) => guesses.answers.get(token) === token);
  }

  private async verifyHeld(): Promise<boolean> {
    const open = this.held.take();
    if (open.length === 0) return true;
    const found = await this.heldLookup!(open.map(({ token }) => token));
    for (const [signature, row] of found) this.held.answers.set(signature, row);
    return found.size === 0;
  }
}

function guessesFor<Subject, Question, Answer>(
  all: Map<Subject, Guesses<Question, Answer>>,
  subject: Subject,
): Guesses<Question, Answer> {
  let guesses = all.get(subject);
  if (!guesses) all.set(subject, (guesses = new Guesses()));
  return guesses;
}

/** An index serves `=` and `is null` but no mix of them, so probes part by the NULLs in their indexed columns. */
function byNulls<Probe extends { question: readonly Text[] }>(matcher: Matcher, probes: Probe[]): Probe[][] {
  if (probes.length === 0) return [];
  if (!matcher.indexed || !probes.some(({ question }) => question.includes(null))) return [probes];
  const inIndex = matcher.columns.map(
    ({ name }) => matcher.key?.index !== undefined || matcher.type.spec.indexedColumns?.includes(name),
  );
  const groups = new Map<string, Probe[]>();
  for (const probe of probes) {
    const pattern = probe.question.map((text, index) => Number(text === null && inIndex[index])).join('');
    if (groups.has(pattern)) groups.get(pattern)!.push(probe);
    else groups.set(pattern, [probe]);
  }
  return [...groups.values()];
}
