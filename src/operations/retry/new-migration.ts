// A retry can give a run another migration, or other settings for reading its cells. This file loads them, and refuses
// a change that would send the remaining rows to another tenant than the first ones.

import { RowgraftError } from '../../errors.js';
import { columnIn, type LoadedMigration, loadMigrations, requiredInputsOf } from '../../input/migration/load.js';
import { inputForEntry, withGivenInput } from '../../migrate/definition/given-input.js';
import type { Migration, Named, RunArguments } from '../../migrate/definition/migration.js';
import type { MigrationSource } from '../../migrate/definition/parse.js';
import { looseName } from '../../model/names.js';
import type { ScopeEntry } from '../../model/scope.js';
import { type GivenArguments, paramsOf, type Pinned } from '../../run/pinned.js';
import { quoted } from '../../text.js';
import { migrationName } from '../prepare/pin-files.js';

/** What takes the place of a run's migration. */
export interface Replacements extends GivenArguments, Pick<Pinned, 'absent'> {
  /** One for each of the run's files. */
  readonly migrations: readonly LoadedMigration[];
  readonly name?: string;
}

/** Loads another migration for a run. It gets those of the run's parameters and headings that it has a use for. */
export async function loadReplacements(
  pinned: Pinned,
  source: MigrationSource,
  choice: RunArguments,
): Promise<Replacements> {
  const { params: declared } = await requiredInputsOf(source);
  const kept = Object.entries(paramsOf(pinned.files)).filter(([name]) => declared.has(name));
  const changed = kept.find(([name, value]) => String(choice.params?.[name] ?? value) !== value);
  if (changed) {
    const [name, value] = changed;
    throw new RowgraftError(`a retry cannot change the run's parameter ${name}, which is ${quoted(value)}`);
  }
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
  const migrations = pinned.files.map(({ migration, code, pattern = '' }) => ({
    migration: { ...migration, input: withGivenInput(migration.input, inputForEntry(given, pattern, patterns)) },
    code,
  }));
  return {
    migrations,
    givenColumns: pinned.givenColumns,
    givenInput: { ...pinned.givenInput, ...given },
    absent: pinned.absent,
  };
}

/**
 * Refuses a migration that sees other records. The remaining rows must go to the same tenant, and undo must reach them
 * all.
 */
function checkSameRecords(old: Migration, { scope, shared = [], session, source, absent }: Migration): void {
  const actions = (entries: Migration['absent']): string =>
    JSON.stringify(entries.map(({ name, values }) => [looseName(name), values]));
  const keepsScope = ({ name, value }: ScopeEntry): boolean =>
    scope.some((entry) => looseName(entry.name) === looseName(name) && entry.value === value);
  const lostScope = old.scope.find((entry) => !keepsScope(entry))?.name;
  const lostSetting = Object.keys(old.session).find((name) => session[name] !== old.session[name]);
  const lostSource = old.source === undefined || old.source === source ? undefined : 'source';
  const wasShared = ({ name }: Named): boolean =>
    (old.shared ?? []).some((type) => looseName(type.name) === looseName(name));
  const widensScope = old.scope.length > 0 && !shared.every(wasShared);
  const lost = lostScope ?? (widensScope ? 'shared' : undefined) ?? lostSetting ?? lostSource;
  if (lost !== undefined)
    throw new RowgraftError(
      `a retry cannot change the run's scope, session or source, and the new migration differs in ${lost}. Undo the run, and load the file anew.`,
    );
  // The run has listed the stored and the matched records only for the `absent` that it began with.
  if (absent.length > 0 && (actions(absent) !== actions(old.absent) || scope.length !== old.scope.length))
    throw new RowgraftError(
      'a retry can take `absent` out, but not change it or its scope. Load the file anew for that.',
    );
}
