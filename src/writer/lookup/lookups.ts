// Everything that a simulation asks of the database goes through `Lookups`, which answers at once with a guess and
// verifies the guesses afterwards. This is how a whole batch needs only a few statements.

import { addTo, getOrAdd, withItem } from '../../maps.js';
import { type Condition, indexedColumns, type KeyPart } from '../../model/types.js';
import { allDone, type Connection, type Text } from '../../postgres/sql.js';
import { findRecords, firstEquals, unmet } from '../../postgres/statements/lookups.js';
import type { ExternalIds } from '../external-ids.js';
import type { Matcher, TablePlan } from '../plan/table-plan.js';
import { type CachedRecord, type StoredRecord, tupleToken } from '../state/records.js';
import type { RecordCache } from './record-cache.js';

/** Given the signatures of some targets, finds the number of the first waiting row for each target that has any. */
export type WaitingLookup = (signatures: readonly string[]) => Promise<ReadonlyMap<string, number>>;

/** What lookups may draw on, besides the tables. */
export interface LookupSources {
  readonly cache?: RecordCache;
  /** Present while rows of earlier batches are waiting. */
  readonly waiting?: WaitingLookup;
  readonly externalIds?: ExternalIds;
}

const NO_RECORDS: readonly StoredRecord[] = [];

type Tuple = readonly Text[];

/**
 * A question: its token, and the values to ask about. It is a tuple because a batch makes one for nearly every node.
 */
type Probe = readonly [token: string, tuple: Tuple];

/** The answers to one kind of question, by token, and the questions whose answer is so far only a guess. */
class Guesses<Answer> {
  readonly answers = new Map<string, Answer>();
  private readonly open: Probe[] = [];

  get(token: string, tuple: Tuple, guess: Answer): Answer {
    const known = this.answers.get(token);
    if (known !== undefined) return known;
    this.answers.set(token, guess);
    this.open.push([token, tuple]);
    return guess;
  }

  /** Removes and returns the questions that have not been verified. */
  take(): Probe[] {
    return this.open.splice(0);
  }
}

const noGuesses = <Answer>(): Guesses<Answer> => new Guesses();
const tuplesOf = (probes: readonly Probe[]): Tuple[] => probes.map(([, tuple]) => tuple);

/**
 * What the writer knows of the database. Every question gets an answer at once, which for a new question is the likely
 * answer. `verify` then puts all the new questions to the database, with a statement for each kind, in one round trip.
 */
export class Lookups {
  private readonly matches = new Map<Matcher, Guesses<readonly StoredRecord[]>>();
  /** Every record that has been found, by its table and its location. */
  readonly records = new Map<TablePlan, Map<string, StoredRecord>>();
  /** Two lookups have returned the same record with different values. */
  isInconsistent = false;
  private readonly checks = new Map<Condition, Guesses<boolean>>();
  private readonly predicates = new Map<Condition, Guesses<boolean>>();
  private readonly equals = new Map<KeyPart, Guesses<string>>();
  /** The searches for records that the database has yet to answer. */
  private readonly underWay = new Set<Promise<unknown>>();
  private readonly waiting = new Guesses<number>();

  constructor(
    /** The connection is replaced when a batch that was planned ahead is verified in its own transaction. */
    public connection: Connection,
    readonly sources: LookupSources,
  ) {}

  /** The stored records that match a tuple. The guess is that there are none. */
  stored(matcher: Matcher, token: string, tuple: Tuple): readonly StoredRecord[] {
    // This is asked for every node, so the usual case makes no further call.
    return (this.matches.get(matcher) ?? getOrAdd(this.matches, matcher, noGuesses)).get(token, tuple, NO_RECORDS);
  }

  /** Whether a tuple passes a check constraint. The guess is that it does. */
  passes(check: Condition, tuple: Tuple): boolean {
    const token = tuple.length === 1 && tuple[0] ? tuple[0] : `\0${JSON.stringify(tuple)}`;
    return getOrAdd(this.checks, check, noGuesses).get(token, tuple, true);
  }

  /** Whether a tuple satisfies a partial index's predicate. The guess is that it does. */
  satisfies(predicate: Condition, tuple: Tuple): boolean {
    return getOrAdd(this.predicates, predicate, noGuesses).get(tupleToken(predicate.columns, tuple), tuple, true);
  }

  /**
   * The one text that stands for all the texts which the key takes to be equal to `text`. The guess is `text` itself.
   */
  representative(part: KeyPart, text: string): string {
    return getOrAdd(this.equals, part, noGuesses).get(text, [], text);
  }

  /** The number of the first waiting row whose target has this signature. The guess is Infinity, which means none. */
  firstWaiting(signature: string): number {
    return this.sources.waiting ? this.waiting.get(signature, [], Infinity) : Infinity;
  }

  /** Asks the database all the open questions, and corrects the answers. Returns whether every guess was right. */
  async verify(): Promise<boolean> {
    const right = await allDone([
      this.verifyWaiting(),
      ...[...this.matches].map(([matcher, guesses]) =>
        matcher === matcher.table.matching.byExternalId
          ? this.verifyIds(matcher.table, guesses)
          : this.verifyMatches(matcher, guesses),
      ),
      ...[...this.equals].map(([part, guesses]) => this.verifyEquals(part, guesses)),
      ...[...this.predicates].map(([condition, guesses]) => this.verifyMet(condition, guesses, false)),
      ...[...this.checks].map(([condition, guesses]) => this.verifyMet(condition, guesses, true)),
    ]);
    return !right.includes(false);
  }

  private verifyMatches(matcher: Matcher, guesses: Guesses<readonly StoredRecord[]>): Promise<boolean> {
    const asking: Promise<boolean> = this.findMatches(matcher, guesses).finally(() => this.underWay.delete(asking));
    this.underWay.add(asking);
    return asking;
  }

  /**
   * Answers a matcher's open questions, from the record cache or else from the table. Returns whether nothing was
   * found.
   */
  private async findMatches(matcher: Matcher, guesses: Guesses<readonly StoredRecord[]>): Promise<boolean> {
    const { table } = matcher;
    const cache = this.sources.cache?.forKey(matcher);
    const asked = guesses.take();
    const uncached: Probe[] = [];
    for (const probe of asked) {
      const token = probe[0];
      const cached = cache?.get(token);
      if (cached) {
        const record = this.storedRecord(table, cached, true);
        record.cached = withItem(record.cached, cached);
        guesses.answers.set(token, [record]);
      } else {
        uncached.push(probe);
      }
    }
    let guessedRight = uncached.length === asked.length;
    for (const group of groupedByNulls(matcher, uncached)) {
      const found = await findRecords(this.connection, matcher, tuplesOf(group), table.lookup.fetched, {
        withVersion: table.lookup.versioned,
      });
      for (const { probe, location, texts, version } of found) {
        const [token, tuple] = group[probe]!;
        const values: (Text | undefined)[] = table.type.columns.map(() => undefined);
        for (let index = 0; index < texts.length; index++) values[table.lookup.fetched[index]!.index] = texts[index];
        const fresh = { location, values, version };
        const known = guesses.answers.get(token);
        const record = this.storedRecord(table, fresh, false);
        if (known === NO_RECORDS) guesses.answers.set(token, [record]);
        else (known as StoredRecord[]).push(record);
        if (cache?.hasRoom && !tuple.includes(null)) {
          cache.keep(token, fresh);
          record.cached = withItem(record.cached, fresh);
        }
        guessedRight = false;
      }
    }
    return guessedRight;
  }

  /**
   * Verifies lookups by `@id`. An id leads to a primary key, and the key to a record, unless the record is gone or out
   * of scope.
   */
  private async verifyIds(table: TablePlan, guesses: Guesses<readonly StoredRecord[]>): Promise<boolean> {
    const ids = guesses.take().map(([id]) => id);
    const pairs = ids.length > 0 ? await this.sources.externalIds!.find(table.type, ids) : [];

    if (pairs.length === 0) return true;

    const primary = table.matching.keys[0]!;
    const byKey = (tuple: Tuple): readonly StoredRecord[] =>
      this.stored(primary, tupleToken(primary.columns, tuple), tuple);
    const keys = pairs.map(([, key]) => JSON.parse(key) as Tuple);
    // This first pass only asks the questions.
    for (const key of keys) byKey(key);
    // Another statement that is under way may be asking for some of these keys.
    await allDone([this.verifyMatches(primary, getOrAdd(this.matches, primary, noGuesses)), ...this.underWay]);
    let guessedRight = true;
    pairs.forEach(([id], index) => {
      const found = byKey(keys[index]!);
      if (found.length === 0) return;
      guesses.answers.set(id, [...guesses.answers.get(id)!, ...found]);
      guessedRight = false;
    });
    return guessedRight;
  }

  /** Returns the same object for a record, by whichever key it is found. */
  private storedRecord(
    table: TablePlan,
    { location, values, version }: CachedRecord,
    isFromCache: boolean,
  ): StoredRecord {
    const records = this.records.get(table) ?? getOrAdd(this.records, table, () => new Map());
    const identity = location.length === 1 ? location[0]! : location.join('\0');
    const known: StoredRecord | undefined = records.get(identity);
    if (known) {
      if (table.lookup.decisive.some(({ index }) => values[index] !== known.values[index])) this.isInconsistent = true;
      return known;
    }
    const record = { location, values, version, isFromCache, cached: undefined, simulated: undefined };
    records.set(identity, record);
    return record;
  }

  private async verifyMet(condition: Condition, guesses: Guesses<boolean>, nullMeets: boolean): Promise<boolean> {
    const open = guesses.take();
    const wrong = open.length > 0 ? await unmet(this.connection, condition, tuplesOf(open), nullMeets) : [];
    for (const index of wrong) {
      const [token] = open[index]!;
      guesses.answers.set(token, false);
    }
    return wrong.length === 0;
  }

  private async verifyEquals(part: KeyPart, guesses: Guesses<string>): Promise<boolean> {
    const open = guesses.take();
    if (open.length === 0 || guesses.answers.size === 1) return true;
    // The texts are sent in the order in which they were met, so an earlier text goes on representing its equals.
    const texts = [...guesses.answers.keys()];
    const firsts = await firstEquals(this.connection, part, texts);
    texts.forEach((text, index) => guesses.answers.set(text, firsts[index]!));
    return open.every(([token]) => guesses.answers.get(token) === token);
  }

  private async verifyWaiting(): Promise<boolean> {
    const open = this.waiting.take();
    if (!this.sources.waiting || open.length === 0) return true;
    const found = await this.sources.waiting(open.map(([token]) => token));
    for (const [signature, row] of found) this.waiting.answers.set(signature, row);
    return found.size === 0;
  }
}

/**
 * Groups probes by which of their indexed columns are NULL, since an index serves `=` and `is null` but no mix of them.
 */
function groupedByNulls({ type, key, columns, indexed }: Matcher, probes: Probe[]): Iterable<Probe[]> {
  if (probes.length === 0) return [];
  if (!indexed || !probes.some(([, tuple]) => tuple.includes(null))) return [probes];
  const inIndex = columns.map(({ name }) => key?.index !== undefined || indexedColumns(type).includes(name));
  const groups = new Map<string, Probe[]>();
  for (const probe of probes) {
    const [, tuple] = probe;
    const nullPattern = tuple.map((text, index) => Number(text === null && inIndex[index])).join('');
    addTo(groups, nullPattern, probe);
  }
  return groups.values();
}
