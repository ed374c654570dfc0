import type { StoredRow } from '../../input/opened-file.js';
import { insertSpaces, spaceId } from '../../ledger/writes/external-ids.js';
import { retryingAfter } from '../../ledger/failures/failed-rows.js';
import { chunksAfter, chunksBetween } from '../../ledger/input/chunks.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Run } from '../../ledger/runs/runs.js';
import { checkCode, checkedPlans, type FileToPlan, forEachFile } from './preflight.js';
import { Survey } from '../survey/index.js';
import { unpackRows } from '../../queues/payloads.js';
import { describePlan, fileIndexAt, type Pinned, type PinnedFile } from '../../run/pinned.js';
import type { Replacements } from '../retry/new-migration.js';

const PAGE = { rows: 2000, bytes: 8_000_000 };

/** What is pinned, after another look at the rows that are to come, and under a new migration if there is one. */
export async function repinned(ledger: Ledger, run: Run, pinned: Pinned, replacements?: Replacements): Promise<Pinned> {
  const toPlan = pinned.files.map(({ name, migration, code, reading }, at): FileToPlan => {
    const loaded = replacements?.migrations[at] ?? { migration, code };
    return { name, loaded, reading: { ...reading, pad: !reading.dialect || loaded.migration.input.ragged === 'pad' } };
  });
  const { plans } = await checkedPlans(ledger.connection, toPlan);
  const shims =
    replacements &&
    (await checkCode(
      plans,
      toPlan.map(({ loaded }) => loaded.code),
      pinned.extracts,
    ));
  // Only a new migration can raise new questions. A fixed cell that is in doubt fails its own row.
  const surveys = plans.map(
    (plan, at) => new Survey(plan, toPlan[at]!.reading, { shims: shims?.[at], idsOnly: !replacements }),
  );
  for await (const rows of rowsToCome(ledger, run))
    for (const row of rows) surveys[fileIndexAt(pinned, row[0])]!.add([row]);

  let { namedIds } = pinned;
  const files = await forEachFile(toPlan, async ({ loaded: { migration, code } }, at): Promise<PinnedFile> => {
    async function* again(): AsyncGenerator<StoredRow[]> {
      for await (const rows of rowsToCome(ledger, run)) yield rows.filter(([row]) => fileIndexAt(pinned, row) === at);
    }
    const surveyed = await surveys[at]!.conclude(again, namedIds);
    namedIds = surveyed.namedIds;
    const [old, plan] = [pinned.files[at]!, describePlan(plans[at]!)];
    // Undo needs the spaces of the old migration too.
    const idSpaces = [...new Map([...old.idSpaces, ...plan.idSpaces].map((space) => [spaceId(space), space])).values()];
    return {
      ...old,
      ...(replacements && { ...plan, idSpaces, migration, code, shimmed: shims![at]?.fieldsOf(plans[at]!) }),
      reading: surveyed.reading,
    };
  });
  await insertSpaces(
    ledger,
    files.flatMap(({ idSpaces }) => idSpaces),
  );
  const { givenColumns, givenInput, absent } = replacements ?? pinned;
  return {
    ...pinned,
    migrationName: replacements?.name ?? pinned.migrationName,
    files,
    namedIds,
    givenColumns,
    givenInput,
    absent,
  };
}

async function* rowsToCome(ledger: Ledger, { id, input_cursor }: Run): AsyncGenerator<StoredRow[]> {
  for (let after = 0; ; ) {
    const page = await retryingAfter(ledger, id, after, PAGE);
    if (page.length === 0) break;
    yield page.map(({ row, line, cells }) => [row, line, cells]);
    after = page.at(-1)!.row;
  }
  for (let after = input_cursor, chunks; (chunks = await chunksAfter(ledger, id, after)).length > 0; ) {
    for (const { lastRow: last } of chunks) {
      yield (await chunksBetween(ledger, id, after, last)).flatMap(unpackRows);
      after = last;
    }
  }
}
