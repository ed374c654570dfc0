import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import { RowgraftError } from '../../errors.js';
import { chunksOf, type Input, spool } from '../../input/source.js';
import { removeUnconfirmed } from '../../ledger/input/unconfirmed.js';
import {
  findUpload,
  insertUpload,
  setUploadRun,
  type Upload,
  uploadChunks,
  type UploadDetails,
} from '../../ledger/input/uploads.js';
import { inTransaction } from '../../postgres/connection/transaction.js';
import type { Runtime } from '../../run/connections/runtime.js';
import { type FileToMatch, matchFiles, NO_ANSWERS, withFiles } from './match.js';
import type { Answers, Matching } from './matching.js';
import { ifFitting, recall, remember } from './remembered.js';

const CHUNK_BYTES = 1 << 20;

export class NoSuchUpload extends RowgraftError {
  constructor() {
    super(
      `this upload is no longer kept: it has been loaded, or is more than ${UNCONFIRMED_HOURS} hours old. Look for it among the runs before you upload it again.`,
    );
  }
}

/**
 * The dashboard's uploads: files that wait in the ledger while someone says how they are to be read. In each method,
 * `path` is the path of the upload's migration.
 */
export class Uploads {
  constructor(private readonly runtime: Runtime) {}

  /** Stores a file. A file that cannot be opened at all is refused, and not kept. */
  async add(details: UploadDetails, path: string, input: Input): Promise<Upload> {
    const { ledger, pool } = this.runtime;
    // The file goes to disk first, so that a slow sender does not hold a database connection.
    const source = await spool(input, details.name);
    try {
      await withFiles({ ...details, source, path }, NO_ANSWERS, async () => {});
      const id = await inTransaction(pool, (connection) =>
        insertUpload(ledger.on(connection), details, chunksOf(source, CHUNK_BYTES)),
      );
      return await this.find(id);
    } finally {
      await source.dispose();
    }
  }

  async find(id: string): Promise<Upload> {
    const upload = await findUpload(this.runtime.ledger, 'id', id);
    if (!upload) throw new NoSuchUpload();
    return upload;
  }

  /**
   * Matches an upload. If no answers are given, those for the last file with these headings apply, where they still
   * can.
   */
  match(upload: Upload, path: string, given?: Answers): Promise<Matching> {
    const { ledger, pool } = this.runtime;
    return this.withFile(upload, path, (file) =>
      withFiles(file, NO_ANSWERS, async (plainFiles) => {
        const old = given ? undefined : await recall(ledger, file, plainFiles);
        const recalled = old && (await ifFitting(matchFiles(pool, file, plainFiles, old, true)));
        if (!recalled)
          return { ...(await matchFiles(pool, file, plainFiles, given ?? NO_ANSWERS)), isRemembered: false };
        const isRemembered = (['columns', 'input'] as const).some((kind) =>
          Object.entries(recalled.answers[kind]).some(([key, answer]) => old[kind][key] === answer),
        );
        return { ...recalled, isRemembered };
      }),
    );
  }

  /** Has `begin` start a dry run of the file, in place of the upload's earlier dry run, and remembers the answers. */
  check(upload: Upload, path: string, answers: Answers, begin: (file: string) => Promise<string>): Promise<string> {
    const { ledger } = this.runtime;
    return this.withFile(upload, path, async (file) => {
      const run = await begin(file.source.path);
      const earlier = await setUploadRun(ledger, upload.upload, run);
      if (earlier === undefined) {
        // The upload is gone, so it was loaded meanwhile. The new dry run must not offer to load it again.
        await removeUnconfirmed(ledger, run);
        throw new NoSuchUpload();
      }
      if (earlier !== null) await removeUnconfirmed(ledger, earlier);
      await remember(ledger, file, answers);
      return run;
    });
  }

  removeExpired(): Promise<void> {
    return removeUnconfirmed(this.runtime.ledger);
  }

  /** Copies an upload from the ledger to a temporary file, for the length of `work`. */
  private async withFile<T>(upload: Upload, path: string, work: (file: FileToMatch) => Promise<T>): Promise<T> {
    const { ledger } = this.runtime;
    async function* bytes(): AsyncGenerator<Buffer> {
      const isWhole = yield* uploadChunks(ledger, upload.upload);
      if (!isWhole) throw new NoSuchUpload();
    }
    const source = await spool(bytes(), upload.name);
    try {
      return await work({ ...upload, source, path });
    } finally {
      await source.dispose();
    }
  }
}
