import { RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { withPlace } from '../../model/names.js';
import { quoted, suggestion } from '../../text.js';
import { placesOf } from '../cells/headings.js';
import type { ColumnRule, FieldMapping, Migration, Placed, RunArguments } from './migration.js';
import type { Written } from './written.js';

/** As a field's column: every column that nothing else reads. */
export const OTHER_COLUMNS = '*';

/** A column that a migration reads from the file. */
export interface WantedColumn extends Placed {
  readonly column: string;
  /** The headings that it may have, if not just its name. */
  readonly headings?: readonly string[];
  readonly optional?: boolean;
}

/** A template as its texts and, at the odd places, the columns between them. A doubled brace is a brace. */
export function templateParts(template: string): string[] {
  const parts = [''];
  for (const [token, name] of template.matchAll(/\{\{|\}\}|\{([^{}]+)\}|[^{}]+|[{}]/g)) {
    if (token === '{' || token === '}')
      throw new RowgraftError(
        `${quoted(template)} has a ${token} that is around no column. For the character itself, double it.`,
      );
    if (name !== undefined) parts.push(name.trim(), '');
    else parts[parts.length - 1] += token === '{{' || token === '}}' ? token[0]! : token;
  }
  return parts;
}

/** The rule for a column. Within a template, and those that use it, their own names mean the file's columns. */
export function ruleFor(
  rules: readonly ColumnRule[],
  column: string,
  open: readonly ColumnRule[] = [],
): ColumnRule | undefined {
  const free = rules.filter((rule) => !open.includes(rule));
  return free[
    placesOf(
      free.map((rule) => rule.column),
      column,
    )[0] ?? -1
  ];
}

/** The file's columns that the fields read, directly or through templates. */
export function wantedColumns(
  { fields, columns }: Pick<Migration, 'fields' | 'columns'>,
  used = new Set<ColumnRule>(),
): WantedColumn[] {
  const wanted = new Map<string, WantedColumn>();
  const visit = (column: string, place: string, open: readonly ColumnRule[]): void => {
    const rule = ruleFor(columns, column, open);
    if (rule) used.add(rule);
    if (rule?.template === undefined) getOrAdd(wanted, rule?.column ?? column, () => ({ column, ...rule, place }));
    else templateParts(rule.template).forEach((name, at) => at % 2 === 1 && visit(name, rule.place, [...open, rule]));
  };
  for (const { column, place } of fields) if (column !== OTHER_COLUMNS) visit(column, place, []);
  return [...wanted.values()];
}

type Described = string | { readonly or?: readonly string[]; readonly optional?: boolean };

/** A migration's `columns`, under what one run says of them. */
export function columnRules(
  described: ReadonlyMap<string, Described> | undefined,
  fields: readonly FieldMapping[],
  written: Written,
  given: RunArguments['columns'] = {},
): ColumnRule[] {
  let rules = [...(described ?? [])].map(([column, how]): ColumnRule => {
    const place = written.placeOf(['columns', column]);
    if (typeof how !== 'string')
      return { column, place, headings: [column, ...(how.or ?? [])], optional: how.optional };
    withPlace(place, () => templateParts(how));
    return { column, place, template: how };
  });
  const used = new Set<ColumnRule>();
  const wanted = wantedColumns({ fields, columns: rules }, used).map(({ column }) => column);
  const idle = rules.find((rule) => !used.has(rule));
  if (idle)
    throw new RowgraftError(
      `${idle.place}: no field or template reads ${quoted(idle.column)}. ${suggestion(idle.column, wanted)}`,
    );

  for (const [name, heading] of Object.entries(given)) {
    if (heading === undefined) continue;
    const names = [...wanted, ...rules.map(({ column }) => column)];
    const column = names[placesOf(names, name)[0] ?? -1];
    if (column === undefined)
      throw new RowgraftError(`--column: the migration reads no column ${quoted(name)}. ${suggestion(name, names)}`);
    // A template that reads the file's column of its own name goes on doing so.
    const kept = rules.filter(
      (rule) => rule.column !== column || (rule.template !== undefined && wanted.includes(column)),
    );
    rules = [...kept, { column, place: '--column', headings: heading ? [heading] : [], optional: !heading }];
  }
  return rules;
}
