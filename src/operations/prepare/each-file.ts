import { errorData, refusal, RowgraftError } from '../../errors.js';
import type { LoadedMigration } from '../../input/migration/load.js';
import { type Reading, withHints } from '../../input/opened-file.js';
import { distinct, withSurroundings } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';

const MOST_REFUSALS = 10;

interface NamedFile {
  readonly name: string;
  readonly loaded: LoadedMigration;
  readonly reading?: Reading;
}

/**
 * Runs `work` for each of a run's files in turn, and returns the results. In an export it goes on after a refusal, and
 * then throws the refusals of all the files at once, so that the user need not find them one by one.
 */
export async function forEachFile<File extends NamedFile, T>(
  files: readonly File[],
  work: (file: File, index: number) => T | Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  const refusals: Message[] = [];
  for (const [index, file] of files.entries()) {
    try {
      results.push(await work(file, index));
    } catch (thrown) {
      const error = withHints(thrown, file.reading?.hints);
      if (!file.loaded.entry || !(error instanceof RowgraftError)) throw error;
      const data = errorData(error);
      const namesItsFile = data.args.file === file.name;
      refusals.push(namesItsFile ? data : withSurroundings(data, { inFile: file.name }));
      if (refusals.length === MOST_REFUSALS) break;
    }
  }
  if (refusals.length > 0) throw refusal('several-refusals', { refusals: distinct(refusals) });
  return results;
}
