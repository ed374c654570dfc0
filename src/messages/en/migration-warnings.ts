// Warnings that a migration, on these tables, may not do what its author means.

import { someOf } from '../../text.js';
import { sentences } from '../wording.js';
import { recordOf } from './phrases.js';

/** `table` is a table's name in the database, and `type` is that name as a migration spells it. */
type OfTable = { readonly table: string };
type OfType = OfTable & { readonly type: string };

/** A reference from `table` that several of the row's records of `otherTable` could fill. */
type OpenReference = OfTable & { readonly reference: string; readonly otherTable: string };

/** A column that looks like a reference, though it has no foreign key. */
type LikelyReference = { readonly type: string; readonly reference: string; readonly otherType: string };

/** A type, the reference that would lead to its owner, and the key that it would then need. */
type Ownership = { readonly type: string; readonly reference: string; readonly key?: readonly string[] };

function ownersSetting(chain: readonly Ownership[]): string {
  const entries = chain.map(({ type, reference, key }) => {
    const keySetting = key ? `, key: [${key.join(', ')}]` : '';
    return `${type}: { owners: [${reference}]${keySetting} }`;
  });
  return `\`model: { ${entries.join(', ')} }\``;
}

function keepOrShare(type: string): string {
  return `To leave its stored records as they are, write \`keep: [${type}]\`. To allow the change, write \`shared: [${type}]\`.`;
}

function declaration(likely: LikelyReference | undefined): string {
  return likely
    ? `, as in \`model: { ${likely.type}: { references: { ${likely.reference}: ${likely.otherType} } } }\``
    : '';
}

export const MIGRATION_WARNINGS = {
  // Links
  'unlinked-type': sentences(
    ({ path, target, likely }: { path: string; target: string; likely?: LikelyReference }) => ({
      problem: `${path} is linked to nothing that leads to ${target}.`,
      advice: `If a column refers from one to the other with no foreign key, declare it under \`references\`${declaration(likely)}. \`links\` sets one that is left out.`,
    }),
  ),
  'unpaired-lists': sentences(({ table, reference, otherTable, column }: OpenReference & { column?: string }) => ({
    problem: `${table}.${reference} is left empty in rows that list more than one ${recordOf(otherTable)}.`,
    advice: `To pair lists by place, map through the reference, as in ${reference}.${column ?? 'name'}.`,
  })),
  'rival-labels': sentences(({ path, table, reference, otherTable }: OpenReference & { path: string }) => ({
    problem: `${path}.${reference} is left empty in rows that give more than one ${recordOf(otherTable)}.`,
    advice: `Name one under \`links\`, as in ${table}.${reference}[label].`,
  })),

  // Matching
  'target-only-found': sentences(({ table, columns }: OfTable & { columns: readonly string[] }) => ({
    problem: `The migration only looks up its records, so these are not written to ${table}: ${someOf(columns)}.`,
    advice: '`lookup` names the target. To update records and create none, use `only: update` in its place.',
  })),
  'path-creates-target': sentences(({ path, table, lookup }: OfTable & { path: string; lookup: string }) => ({
    problem: `${path} creates the ${recordOf(table)} that it does not find.`,
    advice: `\`only\` does not hold along a path. To only find it, add \`lookup: ${lookup}\`.`,
  })),
  'unindexed-match': sentences(({ table, columns }: OfTable & { columns: readonly string[] }) => ({
    problem: `No index serves the match of ${table} on ${columns.join(', ')}, so every batch scans the table.`,
    advice: `Create one on (${columns.join(', ')}).`,
  })),
  'no-complete-key': sentences(({ table }: OfTable) => ({
    problem: `Some ${recordOf(table)} records have no complete key, so loading this file again would add them again.`,
  })),

  // Tenants
  'referred-outside-scope': sentences(({ table, type, chain }: OfType & { chain: readonly Ownership[] }) => ({
    problem: `${table} is outside the scope, so a row can refer to any tenant's.`,
    advice: `If its records belong to tenants, write ${ownersSetting(chain)}. If not, write \`shared: [${type}]\`.`,
  })),
  'changed-outside-scope': sentences(({ table, type, reference }: OfType & { reference?: string }) => ({
    problem: `${table} is outside the scope, so a row can change a record that other tenants use.`,
    advice: `${reference === undefined ? '' : `If it belongs to its ${reference}, write ${ownersSetting([{ type, reference }])}. `}${keepOrShare(type)}`,
  })),
  'tenants-outside-scope': sentences(({ table, type, column }: OfType & { column: string }) => ({
    problem: `${table} is outside the scope, so a row can change any tenant's.`,
    advice: `To keep to one, add ${type}.${column} to \`scope\`. ${keepOrShare(type)}`,
  })),
  'default-contradicted': sentences(({ table, column }: OfTable & { column: string }) => ({
    problem: `Some rows matched ${recordOf(table)} records whose ${column} is not the default's.`,
    advice: `A default does not limit which records are matched: if they are another tenant's, use \`scope: { ${column}: … }\` in its place.`,
  })),

  // What undo cannot take back
  'table-not-journalled': sentences(({ table }: OfTable) => ({
    problem: `Undo and trace do not cover ${table}: it has rules or heirs, or not all of it may be read.`,
  })),
  'hidden-records-not-journalled': sentences(({ table }: OfTable) => ({
    problem: `Undo and trace do not cover some new ${recordOf(table)} records, which a row-level policy hides.`,
  })),
  'reset-not-undone': sentences(
    (args: OfTable & { columns: readonly string[]; otherTable: string; otherColumns: readonly string[] }) => ({
      problem: `Where a row changes ${args.table}.${args.columns.join(', ')}, a foreign key resets ${args.otherTable}.${args.otherColumns.join(', ')}. Undo does not restore that.`,
    }),
  ),
  'floats-may-be-rounded': sentences(({ table }: OfTable) => ({
    problem: `An earlier release kept the old floats of ${table} as this server prints them, so they may come back rounded.`,
  })),
};
