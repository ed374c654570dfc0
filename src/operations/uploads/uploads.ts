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

/** The files that wait in the ledger while someone says how they are read. `path` is that of an upload's migration. */
export class Uploads {
  constructor(private readonly runtime: Runtime) {}

  /** Refuses a file that cannot be opened at all, and then keeps nothing. */
  async add(details: UploadDetails, path: string, input: Input): Promise<Upload> {
    const { ledger, pool } = this.runtime;
    // A slow sender must not hold a connection.
    const source = await spool(input, details.name);
    try {
      await withFiles({ ...details, source, path }, NO_ANSWERS, async () => {});
      return await this.find(
        await inTransaction(pool, (connection) =>
          insertUpload(ledger.on(connection), details, chunksOf(source, CHUNK_BYTES)),
        ),
      );
    } finally {
      await source.dispose();
    }
  }

  async find(id: string): Promise<Upload> {
    const upload = await findUpload(this.runtime.ledger, 'id', id);
    if (!upload) throw new NoSuchUpload();
    return upload;
  }

  /** With no answers, those for the last file that had these headings apply, if they still can. */
  match(upload: Upload, path: string, given?: Answers): Promise<Matching> {
    const { ledger, pool } = this.runtime;
    return this.withFile(upload, path, (file) =>
      withFiles(file, NO_ANSWERS, async (firsts) => {
        const old = given ? undefined : await recall(ledger, file, firsts);
        const recalled = old && (await ifFitting(matchFiles(pool, file, firsts, old, true)));
        if (!recalled) return { ...(await matchFiles(pool, file, firsts, given ?? NO_ANSWERS)), isRemembered: false };
        const isRemembered = (['columns', 'input'] as const).some((kind) =>
          Object.entries(recalled.answers[kind]).some(([key, answer]) => old[kind][key] === answer),
        );
        return { ...recalled, isRemembered };
      }),
    );
  }

  /** Has `begin` start a dry run of the file. That replaces the upload's earlier one, and the answers are remembered. */
  check(upload: Upload, path: string, answers: Answers, begin: (file: string) => Promise<string>): Promise<string> {
    const { ledger } = this.runtime;
    return this.withFile(upload, path, async (file) => {
      const run = await begin(file.source.path);
      const earlier = await setUploadRun(ledger, upload.upload, run);
      // If the upload is gone, it was loaded meanwhile, and must not be again.
      if (earlier !== null) await removeUnconfirmed(ledger, earlier ?? run);
      if (earlier === undefined) throw new NoSuchUpload();
      await remember(ledger, file, answers);
      return run;
    });
  }

  removeExpired(): Promise<void> {
    return removeUnconfirmed(this.runtime.ledger);
  }

  private async withFile<T>(upload: Upload, path: string, work: (file: FileToMatch) => Promise<T>): Promise<T> {
    const { ledger } = this.runtime;
    async function* bytes(): AsyncGenerator<Buffer> {
      if (!(yield* uploadChunks(ledger, upload.upload))) throw new NoSuchUpload();
    }
    const source = await spool(bytes(), upload.name);
    try {
      return await work({ ...upload, source, path });
    } finally {
      await source.dispose();
    }
  }
}
