import { RowgraftError } from '../../errors.js';
import { columnIn, type LoadedMigration, loadMigrations, needsOf } from '../../input/migration/load.js';
import { inputForEntry, withGivenInput } from '../../migrate/definition/given-input.js';
import type { Migration, RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { looseName } from '../../model/names.js';
import { quoted } from '../../text.js';
import { migrationName, paramsOf, type Pinned } from '../../run/pinned.js';

/** What takes the place of a run's migration: one for each of its files. */
export interface Replacements extends Pick<Pinned, 'givenColumns' | 'givenInput' | 'absent'> {
  readonly migrations: readonly LoadedMigration[];
  readonly name?: string;
}

/** Another migration for a run, with the run's own parameters and headings where it has a use for them. */
export async function loadReplacements(
  pinned: Pinned,
  source: MigrationSource,
  choice: RunArguments,
): Promise<Replacements> {
  const { params: declared } = await needsOf(source);
  const kept = Object.entries(paramsOf(pinned)).filter(([name]) => declared.has(name));
  const changed = kept.find(([name, value]) => String(choice.params?.[name] ?? value) !== value);
  if (changed)
    throw new RowgraftError(`a retry cannot change the run's parameter ${changed[0]}, which is ${quoted(changed[1])}`);
  const params = { ...choice.params, ...Object.fromEntries(kept) };

  const plain = await loadMigrations(source, { params });
  const headings = Object.entries(pinned.givenColumns ?? {}).filter(([name]) =>
    plain.some((loaded) => columnIn(loaded, name)),
  );
  const givenColumns = { ...Object.fromEntries(headings), ...choice.columns };
  const givenInput = { ...pinned.givenInput, ...choice.input };
  const all = await loadMigrations(source, { params, columns: givenColumns, input: givenInput });

  const migrations = pinned.files.map(({ pattern, migration }) => {
    const loaded = all.find(({ entry }) => entry?.pattern === pattern);
    if (!loaded)
      throw new RowgraftError(
        pattern === undefined
          ? 'the run is of one file, so its migration cannot have `files`'
          : `the new migration needs the run's entry ${quoted(pattern)} under \`files\``,
      );
    checkSameRecords(migration, loaded.migration);
    return loaded;
  });
  return {
    name: migrationName(source),
    migrations,
    givenColumns,
    givenInput,
    absent: migrations.some(({ migration }) => migration.absent.length > 0) ? pinned.absent : [],
  };
}

/** The run's own migration, with further settings for reading. */
export function withOtherInput(pinned: Pinned, given: RunArguments['input']): Replacements {
  const patterns = pinned.files.map(({ pattern = '' }) => pattern);
  const migrations = pinned.files.map(({ migration, code }, at) => ({
    migration: { ...migration, input: withGivenInput(migration.input, inputForEntry(given, patterns[at]!, patterns)) },
    code,
  }));
  return {
    migrations,
    givenColumns: pinned.givenColumns,
    givenInput: { ...pinned.givenInput, ...given },
    absent: pinned.absent,
  };
}

/** The rows that are left must go to the same tenant as the others, and undo must reach them all. */
function checkSameRecords(old: Migration, { scope, session, source, absent }: Migration): void {
  const actions = (entries: Migration['absent']): string =>
    JSON.stringify(entries.map(({ name, values }) => [looseName(name), values]));
  const lost =
    old.scope.find(
      ({ name, value }) => !scope.some((entry) => looseName(entry.name) === looseName(name) && entry.value === value),
    )?.name ??
    Object.keys(old.session).find((name) => session[name] !== old.session[name]) ??
    ((old.source ?? source) === source ? undefined : 'source');
  if (lost !== undefined)
    throw new RowgraftError(
      `a retry cannot change the run's scope, session or source, and the new migration differs in ${lost}. Undo the run, and load the file anew.`,
    );
  // What was there, and what the earlier rows matched, is known only for what the run began with.
  if (absent.length > 0 && (actions(absent) !== actions(old.absent) || scope.length !== old.scope.length))
    throw new RowgraftError(
      'a retry can take `absent` out, but not change it or its scope. Load the file anew for that.',
    );
}
