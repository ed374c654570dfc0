// The migration's `columns` key and the run's `--column` flags: templates, other headings and optional columns. This
// file turns both into rules, and works out which of the file's columns a migration reads.

import { RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { withPlace } from '../../model/names.js';
import { quoted, suggestion } from '../../text.js';
import { placesOf } from '../cells/headings.js';
import type { ColumnRule, FieldMapping, Migration, Placed, RunArguments } from './migration.js';
import type { Written } from './written.js';

/** The key under `fields` that stands for every column that nothing else reads. */
export const OTHER_COLUMNS = '*';

/** A column that a migration reads from the file. */
export interface WantedColumn extends Placed {
  readonly column: string;
  /** The headings that the column may have, if not just its name. */
  readonly headings?: readonly string[];
  readonly optional?: boolean;
}

/** A template such as `{First} {Last}`, taken apart. */
export interface Template {
  /** The text before the first column. */
  readonly prefix: string;
  /** Each column that the template names, and the text that follows the column. */
  readonly slots: readonly { readonly column: string; readonly suffix: string }[];
}

/** A doubled brace in a template stands for the brace itself. */
export function parseTemplate(template: string): Template {
  let prefix = '';
  const slots: { column: string; suffix: string }[] = [];
  for (const [token, name] of template.matchAll(/\{\{|\}\}|\{([^{}]+)\}|[^{}]+|[{}]/g)) {
    if (token === '{' || token === '}') {
      throw new RowgraftError(
        `${quoted(template)} has a ${token} that is around no column. For the character itself, double it.`,
      );
    }
    if (name !== undefined) {
      slots.push({ column: name.trim(), suffix: '' });
      continue;
    }
    const text = token === '{{' || token === '}}' ? token.charAt(0) : token;
    const lastSlot = slots.at(-1);
    if (lastSlot) lastSlot.suffix += text;
    else prefix += text;
  }
  return { prefix, slots };
}

/**
 * The rule for a column. `expanding` are the rules whose templates are being expanded. They do not apply again, so a
 * template that names its own column reads the file's column of that name.
 */
export function ruleFor(
  rules: readonly ColumnRule[],
  column: string,
  expanding: readonly ColumnRule[] = [],
): ColumnRule | undefined {
  const candidates = rules.filter((rule) => !expanding.includes(rule));
  const names = candidates.map((rule) => rule.column);
  const [index] = placesOf(names, column);
  return index === undefined ? undefined : candidates[index];
}

/** The file's columns that the fields read, directly or through templates. The rules that apply are added to `used`. */
export function wantedColumns(
  { fields, columns }: Pick<Migration, 'fields' | 'columns'>,
  used = new Set<ColumnRule>(),
): WantedColumn[] {
  const wanted = new Map<string, WantedColumn>();
  const visit = (column: string, place: string, expanding: readonly ColumnRule[]): void => {
    const rule = ruleFor(columns, column, expanding);
    if (rule) used.add(rule);
    if (rule?.template === undefined) {
      getOrAdd(wanted, rule?.column ?? column, () => ({ column, ...rule, place }));
      return;
    }
    for (const slot of parseTemplate(rule.template).slots) visit(slot.column, rule.place, [...expanding, rule]);
  };
  for (const { column, place } of fields) if (column !== OTHER_COLUMNS) visit(column, place, []);
  return [...wanted.values()];
}

/** One entry of `columns` as the schema gives it: a template, or a table. */
type Described = string | { readonly or?: readonly string[]; readonly optional?: boolean };

/** The rules of a migration's `columns`, overridden by the run's `--column` flags (`given`). */
export function columnRules(
  described: ReadonlyMap<string, Described> | undefined,
  fields: readonly FieldMapping[],
  written: Written,
  given: RunArguments['columns'] = {},
): ColumnRule[] {
  let rules = [...(described ?? [])].map(([column, how]): ColumnRule => {
    const place = written.placeOf(['columns', column]);
    if (typeof how !== 'string') {
      return { column, place, headings: [column, ...(how.or ?? [])], optional: how.optional };
    }
    withPlace(place, () => parseTemplate(how));
    return { column, place, template: how };
  });
  const used = new Set<ColumnRule>();
  const wanted = wantedColumns({ fields, columns: rules }, used).map(({ column }) => column);
  const unusedRule = rules.find((rule) => !used.has(rule));
  if (unusedRule) {
    throw new RowgraftError(
      `${unusedRule.place}: no field or template reads ${quoted(unusedRule.column)}. ${suggestion(unusedRule.column, wanted)}`,
    );
  }

  for (const [name, heading] of Object.entries(given)) {
    if (heading === undefined) continue;
    const names = [...wanted, ...rules.map(({ column }) => column)];
    const [index] = placesOf(names, name);
    const column = index === undefined ? undefined : names[index];
    if (column === undefined) {
      throw new RowgraftError(`--column: the migration reads no column ${quoted(name)}. ${suggestion(name, names)}`);
    }
    // A template that reads the file's column of its own name goes on doing so.
    const kept = rules.filter(
      (rule) => rule.column !== column || (rule.template !== undefined && wanted.includes(column)),
    );
    rules = [...kept, { column, place: '--column', headings: heading ? [heading] : [], optional: !heading }];
  }
  return rules;
}
