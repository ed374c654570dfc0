// The library's public classes for saving, finding and deleting records without a file or a run: `Store`, whose every
// call is a transaction, and `Transaction`, which holds several calls.

import { RowgraftError } from '../errors.js';
import { bindModel } from '../model/declared/bind.js';
import type { Declarations } from '../model/declared/declaration.js';
import type { Model } from '../model/public-model.js';
import { printRecord } from '../model/records/printing.js';
import { typeOf } from '../model/records/state.js';
import { type CompiledModel, storedType } from '../model/types.js';
import { readCatalogue } from '../postgres/catalogue/index.js';
import { oneAtATime } from '../postgres/connection/pipeline.js';
import type { Pool } from '../postgres/connection/pool.js';
import { withFixedSettings } from '../postgres/connection/settings.js';
import { inSavepoint, inTransaction } from '../postgres/connection/transaction.js';
import { createTablesSql } from '../postgres/ddl.js';
import type { Connection } from '../postgres/sql.js';
import { deleteAll } from './deleting.js';
import { FetchedValues } from './fetched-values.js';
import { findStored } from './finding.js';
import { type Operation, Saving } from './saving.js';
import { Session } from './session.js';

/** A `pg` client, or anything that queries like one. */
export interface Queryable {
  // oxlint-disable-next-line typescript/no-explicit-any
  query(text: string, values?: unknown[]): Promise<{ rows: any[] }>;
}

// One record, or an array of records.
type Some = object | readonly object[];

/** The records that a call is working on, each with the name of that call. */
const busy = new WeakMap<object, string>();

/** Saves, finds and deletes records. Each call takes one record or an array, and happens whole or not at all. */
export abstract class RecordWriter<D = Declarations> {
  constructor(readonly model: Model<D>) {}

  /** Creates records that have no identifier and do not exist. */
  create<R extends Some>(records: R): Promise<R> {
    return this.#write('create', records);
  }

  /** Stores the state of records that have their primary key and exist. */
  update<R extends Some>(records: R): Promise<R> {
    return this.#write('update', records);
  }

  /** Updates the records that a key finds, and creates the others. */
  save<R extends Some>(records: R): Promise<R> {
    return this.#write('save', records);
  }

  /** Creates the records that do not exist, and changes none that do. */
  ensureExists<R extends Some>(records: R): Promise<R> {
    return this.#write('ensureExists', records);
  }

  /** Deletes records that exist, with all their dependents. */
  delete(records: Some): Promise<void> {
    return this.#guarded('delete', records, deleteAll);
  }

  /** Gives a record the stored values that it lacks, and returns it. Undefined if it does not exist. */
  find<R extends object>(records: readonly R[]): Promise<(R | undefined)[]>;
  find<R extends object>(record: R): Promise<R | undefined>;
  async find(recordOrList: Some): Promise<unknown> {
    const records = this.#listed(recordOrList);
    const results = await this.inSession(async (session) => {
      const found = await findStored(session, records, () => true);
      for (const [record, values] of found) {
        if (!session.savedValues.has(record)) session.fetched.fillIn(record, values);
      }
      return records.map((record) => (found.has(record) ? record : undefined));
    });
    return Array.isArray(recordOrList) ? results : results[0];
  }

  /** @internal */
  protected abstract inSession<T>(work: (session: Session) => Promise<T>): Promise<T>;

  async #write<R extends Some>(operation: Operation, recordOrList: R): Promise<R> {
    await this.#guarded(operation, recordOrList, (session, records) => new Saving(session, operation, records).run());
    return recordOrList;
  }

  /** Runs a call, and refuses it if another is still working on one of its records, as when a hook saves its record. */
  async #guarded(
    name: string,
    recordOrList: Some,
    work: (session: Session, records: object[]) => Promise<void>,
  ): Promise<void> {
    const records = [...new Set(this.#listed(recordOrList))];
    const busyRecord = records.find((record) => busy.has(record));
    if (busyRecord) {
      throw new RowgraftError(
        `${name} was called on ${printRecord(busyRecord)} during its own ${busy.get(busyRecord)}`,
      );
    }
    for (const record of records) busy.set(record, name);
    try {
      await this.inSession((session) => work(session, records));
    } finally {
      for (const record of records) busy.delete(record);
    }
  }

  #listed(recordOrList: Some): readonly object[] {
    const records: readonly object[] = Array.isArray(recordOrList) ? recordOrList : [recordOrList];
    const ofOtherModel = records.find((record) => !this.model.inner.types.includes(storedType(typeOf(record))));
    if (ofOtherModel) throw new RowgraftError(`${printRecord(ofOtherModel)} is of another model than this store's`);
    return records;
  }
}

/** A model's records in one database. Each call is a transaction of its own. */
export class Store<D = Declarations> extends RecordWriter<D> {
  readonly #pool: Pool;
  readonly #fetched = new FetchedValues();
  /** The model on the real tables, which the first call reads from the catalogue. */
  #bound?: CompiledModel;

  /** @internal */
  constructor(model: Model<D>, pool: Pool) {
    super(model);
    this.#pool = pool;
  }

  /** Creates the tables of a declared model that do not exist yet. No existing table is altered. */
  async createTables(): Promise<void> {
    this.#bound = undefined;
    await inTransaction(this.#pool, (connection) => createMissingTables(connection, this.model.inner));
  }

  /** Runs `work` in one transaction. Records get their ids once it has committed. */
  async transaction<T>(work: (transaction: Transaction<D>) => Promise<T>): Promise<T> {
    const finished = await inTransaction(this.#pool, async (connection) => {
      const transaction = this.join(connection);
      try {
        return { transaction, result: await work(transaction) };
      } finally {
        await transaction.end();
      }
    });
    finished.transaction.committed();
    return finished.result;
  }

  /** Works inside a transaction that the caller has begun on a `pg` client. Call `committed` after committing it. */
  join(client: Queryable): Transaction<D> {
    return new Transaction(this.model, client, (connection) => this.#session(connection, true));
  }

  /** @internal */
  protected async inSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const finished = await inTransaction(this.#pool, async (connection) => {
      const session = await this.#session(connection, false);
      return { session, result: await work(session) };
    });
    finished.session.committed();
    return finished.result;
  }

  async #session(connection: Connection, isJoined: boolean): Promise<Session> {
    const { inner, declared } = this.model;
    this.#bound ??= declared ? bindModel(declared, await readCatalogue(connection)) : inner;
    return new Session(connection, inner, this.#bound, this.#fetched, isJoined);
  }
}

/** Makes calls inside one transaction. A call that fails is rolled back alone, and the transaction can go on. */
export class Transaction<D = Declarations> extends RecordWriter<D> {
  readonly #open: (connection: Connection) => Promise<Session>;
  readonly #connection: Connection;
  #session?: Session;
  #working?: Promise<unknown>;
  #ended = false;

  /** @internal */
  constructor(
    model: Model<D>,
    /** For SQL of your own in the same transaction. */
    readonly client: Queryable,
    open: (connection: Connection) => Promise<Session>,
  ) {
    super(model);
    this.#open = open;
    this.#connection = oneAtATime(client as Connection);
  }

  /** The values, ids among them, that a record saved in this transaction will get. */
  storedValues(record: object): Record<string, unknown> | undefined {
    const values = this.#session?.savedValues.get(record);
    return values && Object.fromEntries(values);
  }

  /** Copies ids back to the records. */
  committed(): void {
    this.#session?.committed();
  }

  /** @internal */
  protected async inSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#ended) throw new RowgraftError('the transaction has ended');
    if (this.#working) throw new RowgraftError('a transaction takes one call at a time: await each, or pass an array');
    const working = inSavepoint(this.#connection, () =>
      withFixedSettings(this.#connection, async () => {
        this.#session ??= await this.#open(this.#connection);
        return work(this.#session);
      }),
    );
    this.#working = working;
    return working.finally(() => {
      this.#working = undefined;
    });
  }

  /**
   * Waits for a call that is still under way, whose statements would otherwise run after the rollback.
   * @internal
   */
  async end(): Promise<void> {
    this.#ended = true;
    await this.#working?.catch(() => {});
  }
}

export async function createMissingTables(connection: Connection, model: CompiledModel): Promise<void> {
  const existing = new Set((await readCatalogue(connection)).map(({ name }) => name));
  const missing = model.types.filter(({ name }) => !existing.has(name));
  if (missing.length > 0) await connection.query(createTablesSql(model, missing));
}

/** The SQL that creates a declared model's tables. */
export function tablesSql<D>(model: Model<D>): string {
  if (!model.declared) throw new RowgraftError('only a declared model can create its tables');
  return createTablesSql(model.inner);
}
