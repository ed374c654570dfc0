import { addTo, getOrAdd, withItem } from '../../maps.js';
import { type Condition, indexedColumns, type KeyPart } from '../../model/types.js';
import { allDone, type Connection, type Text } from '../../postgres/sql.js';
import { findRecords, firstEquals, unmet } from '../../postgres/statements/lookups.js';
import type { ExternalIds } from '../external-ids.js';
import type { Matcher, TablePlan } from '../plan/write-plan.js';
import { type CachedRecord, type StoredRecord, tupleToken } from '../state/records.js';
import type { RecordCache } from './record-cache.js';

/** For each of the signatures that a waiting row's target has: the first such row. */
export type WaitingLookup = (signatures: readonly string[]) => Promise<ReadonlyMap<string, number>>;

/** What lookups may draw on, besides the tables. */
export interface LookupSources {
  readonly cache?: RecordCache;
  /** Given while rows of earlier batches are waiting. */
  readonly waiting?: WaitingLookup;
  readonly externalIds?: ExternalIds;
}

const NO_RECORDS: readonly StoredRecord[] = [];

type Tuple = readonly Text[];

/** A question by its token. */
type Probe = readonly [token: string, tuple: Tuple];

/** Answers by token, with the questions whose answer is so far only a guess. */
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

  take(): Probe[] {
    return this.open.splice(0);
  }
}

const noGuesses = <Answer>(): Guesses<Answer> => new Guesses();
const tuplesOf = (probes: readonly Probe[]): Tuple[] => probes.map(([, tuple]) => tuple);

/**
 * What the writer knows of the database. Every question gets an answer at once: the likely one, if it is new.
 * `verify` then puts all the new questions to the database, a statement for each kind, in one round trip.
 */
export class Lookups {
  private readonly matches = new Map<Matcher, Guesses<readonly StoredRecord[]>>();
  /** Every record that has been found, by its place. */
  readonly records = new Map<TablePlan, Map<string, StoredRecord>>();
  /** Two lookups have given one record with different values. */
  isInconsistent = false;
  private readonly checks = new Map<Condition, Guesses<boolean>>();
  private readonly predicates = new Map<Condition, Guesses<boolean>>();
  private readonly equals = new Map<KeyPart, Guesses<string>>();
  private readonly underWay = new Set<Promise<unknown>>();
  private readonly waiting = new Guesses<number>();

  constructor(
    /** It changes when the questions of the next batch's plan are verified in the next transaction. */
    public connection: Connection,
    readonly sources: LookupSources,
  ) {}

  stored(matcher: Matcher, token: string, tuple: Tuple): readonly StoredRecord[] {
    // This is asked for every node, so the usual case makes no further call.
    return (this.matches.get(matcher) ?? getOrAdd(this.matches, matcher, noGuesses)).get(token, tuple, NO_RECORDS);
  }

  passes(check: Condition, tuple: Tuple): boolean {
    const token = tuple.length === 1 && tuple[0] ? tuple[0] : `\0${JSON.stringify(tuple)}`;
    return getOrAdd(this.checks, check, noGuesses).get(token, tuple, true);
  }

  satisfies(predicate: Condition, tuple: Tuple): boolean {
    return getOrAdd(this.predicates, predicate, noGuesses).get(tupleToken(predicate.columns, tuple), tuple, true);
  }

  /** The one text that stands for all those which the key takes to be equal to this one. */
  representative(part: KeyPart, text: string): string {
    return getOrAdd(this.equals, part, noGuesses).get(text, [], text);
  }

  /** The first row that waits for the target with this signature, or Infinity. */
  firstWaiting(signature: string): number {
    return this.sources.waiting ? this.waiting.get(signature, [], Infinity) : Infinity;
  }

  /** Returns whether every guess was right. */
  async verify(): Promise<boolean> {
    const right = await allDone([
      this.verifyWaiting(),
      ...[...this.matches].map(([matcher, guesses]) =>
        matcher === matcher.table.byExternalId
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

  private async findMatches(matcher: Matcher, guesses: Guesses<readonly StoredRecord[]>): Promise<boolean> {
    const { table } = matcher;
    const cache = this.sources.cache?.forKey(matcher);
    const asked = guesses.take();
    const open = asked.filter(([token]) => {
      const cached = cache?.get(token);
      if (!cached) return true;
      const record = this.storedRecord(table, cached, true);
      record.cached = withItem(record.cached, cached);
      guesses.answers.set(token, [record]);
      return false;
    });
    let right = open.length === asked.length;
    for (const group of byNulls(matcher, open)) {
      const found = await findRecords(this.connection, matcher, tuplesOf(group), table.fetched, {
        withVersion: table.versioned,
      });
      for (const { probe, location, texts, version } of found) {
        const [token, tuple] = group[probe]!;
        const values: (Text | undefined)[] = table.type.columns.map(() => undefined);
        for (let index = 0; index < texts.length; index++) values[table.fetched[index]!.index] = texts[index];
        const fresh = { location, values, version };
        const [known, record] = [guesses.answers.get(token)!, this.storedRecord(table, fresh, false)];
        if (known === NO_RECORDS) guesses.answers.set(token, [record]);
        else (known as StoredRecord[]).push(record);
        if (cache?.hasRoom && !tuple.includes(null)) {
          cache.keep(token, fresh);
          record.cached = withItem(record.cached, fresh);
        }
        right = false;
      }
    }
    return right;
  }

  /** An id finds a primary key, and that a record, unless it is gone or out of scope. */
  private async verifyIds(table: TablePlan, guesses: Guesses<readonly StoredRecord[]>): Promise<boolean> {
    const ids = guesses.take().map(([id]) => id);
    const pairs = ids.length > 0 ? await this.sources.externalIds!.find(table.type, ids) : [];

    const primary = table.keys[0]!;
    const tuples = pairs.map(([, key]) => JSON.parse(key) as Tuple);
    const byKey = (tuple: Tuple): readonly StoredRecord[] =>
      this.stored(primary, tupleToken(primary.columns, tuple), tuple);
    tuples.forEach(byKey);
    // Another statement that is under way may be asking for some of these keys.
    if (pairs.length > 0) await allDone([this.verifyMatches(primary, this.matches.get(primary)!), ...this.underWay]);
    let right = true;
    pairs.forEach(([id], at) => {
      const found = byKey(tuples[at]!);
      if (found.length > 0) guesses.answers.set(id, [...guesses.answers.get(id)!, ...found]);
      right &&= found.length === 0;
    });
    return right;
  }

  /** One object for a record, by whichever keys it is found. */
  private storedRecord(
    table: TablePlan,
    { location, values, version }: CachedRecord,
    isFromCache: boolean,
  ): StoredRecord {
    const records = this.records.get(table) ?? getOrAdd(this.records, table, () => new Map());
    const identity = location.length === 1 ? location[0]! : location.join('\0');
    let record = records.get(identity);
    if (!record)
      records.set(
        identity,
        (record = { location, values, version, isFromCache, cached: undefined, simulated: undefined }),
      );
    else if (table.assumed.some(({ index }) => values[index] !== record!.values[index])) this.isInconsistent = true;
    return record;
  }

  private async verifyMet(condition: Condition, guesses: Guesses<boolean>, nullMeets: boolean): Promise<boolean> {
    const open = guesses.take();
    const wrong = open.length > 0 ? await unmet(this.connection, condition, tuplesOf(open), nullMeets) : [];
    for (const index of wrong) guesses.answers.set(open[index]![0], false);
    return wrong.length === 0;
  }

  private async verifyEquals(part: KeyPart, guesses: Guesses<string>): Promise<boolean> {
    const open = guesses.take();
    if (open.length === 0 || guesses.answers.size === 1) return true;
    // Earlier texts come first, so they go on representing their equals.
    const texts = [...guesses.answers.keys()];
    const firsts = await firstEquals(this.connection, part, texts);
    texts.forEach((text, index) => guesses.answers.set(text, firsts[index]!));
    return open.every(([token]) => guesses.answers.get(token) === token);
  }

  private async verifyWaiting(): Promise<boolean> {
    const open = this.waiting.take();
    if (open.length === 0) return true;
    const found = await this.sources.waiting!(open.map(([token]) => token));
    for (const [signature, row] of found) this.waiting.answers.set(signature, row);
    return found.size === 0;
  }
}

/** An index serves `=` and `is null` but no mix of them, so probes part by the NULLs in their indexed columns. */
function byNulls({ type, key, columns, indexed }: Matcher, probes: Probe[]): Iterable<Probe[]> {
  if (probes.length === 0) return [];
  if (!indexed || !probes.some(([, tuple]) => tuple.includes(null))) return [probes];
  const inIndex = columns.map(({ name }) => key?.index !== undefined || indexedColumns(type).includes(name));
  const groups = new Map<string, Probe[]>();
  for (const probe of probes)
    addTo(groups, probe[1].map((text, at) => Number(text === null && inIndex[at])).join(''), probe);
  return groups.values();
}
