// Builds a mapping's parts from the migration's `fields`, `defaults` and `filters`, and gives each filled column its
// reader.

import { RowgraftError } from '../../errors.js';
import { impliedValues } from '../../graph/flat/node.js';
import { withPlace } from '../../model/names.js';
import { type Column, type CompiledModel, scopeText } from '../../model/types.js';
import { jsonKey } from '../../model/virtual-columns.js';
import { quoted } from '../../text.js';
import type { Migration } from '../definition/migration.js';
import type { InputSettings } from '../input-settings.js';
import type { Field } from './fields.js';
import { compileFilter } from './filter.js';
import { type Assignment, lineageOf, nameOf, type Part, Parts } from './parts.js';
import type { Paths, PathStep, PropertyPath } from './paths.js';
import { PropertyReader } from './property-reader.js';

export function compileParts(paths: Paths, migration: Migration, fields: readonly Field[]): Parts {
  const parts = new Parts(paths.target);
  for (const field of fields) {
    for (const path of field.mapping.paths) {
      withPlace(field.mapping.place, () => mapField(parts, paths.resolve(path), field, migration.input));
    }
  }
  applyDefaults(parts, paths, migration);
  applyFilters(parts, paths, migration);
  for (const part of parts.all) part.isMissing = !part.onlyFixed && hasOnlyMissingColumns(part);
  return parts;
}

/** A default for a label is more specific than a default for the whole type, so it is applied later and wins. */
function applyDefaults(parts: Parts, paths: Paths, { defaults, input }: Migration): void {
  const entries = defaults.map((entry) => ({
    ...entry,
    path: withPlace(entry.place, () => paths.resolve(entry.path)),
  }));
  entries.sort((a, b) => labelCount(a.path) - labelCount(b.path));
  for (const { path, value, place } of entries) withPlace(place, () => setDefault(parts, path, value, input));
}

/** A filter for a label or for a longer path is more specific, so it is applied later and wins. */
function applyFilters(parts: Parts, paths: Paths, { filters }: Migration): void {
  const entries = filters.map((entry) => ({ ...entry, path: withPlace(entry.place, () => paths.resolve(entry.path)) }));
  entries.sort((a, b) => labelCount(a.path) - labelCount(b.path) || a.path.steps.length - b.path.steps.length);
  for (const { path, rules, place } of entries) {
    const filter = withPlace(place, () => compileFilter(rules));
    for (const part of parts.all.filter((candidate) => endsWith(candidate, path))) {
      for (const assignment of part.assignments) {
        if (assignment.column === path.column) assignment.reader = assignment.reader.with({ filter });
      }
    }
  }
}

function labelCount(path: PropertyPath): number {
  return [path, ...path.steps].filter(({ label }) => label !== undefined).length;
}

function hasOnlyMissingColumns({ assignments, children }: Part): boolean {
  return (
    assignments.every(({ field }) => !field || field.source === 'missing' || field.source === 'constant') &&
    children.every(hasOnlyMissingColumns)
  );
}

/** Whether the way to a part ends with the steps of a path. Where the path has no label, any label fits. */
function endsWith(part: Part, { label, steps }: PropertyPath): boolean {
  const lineage = lineageOf(part);
  const hasLabel = (candidate: Part | undefined, wanted?: string): boolean =>
    wanted === undefined || candidate?.label === wanted;
  if (!hasLabel(lineage.at(-steps.length - 1), label)) return false;
  return steps.every((step, index) => {
    const reached = lineage.at(index - steps.length);
    return reached?.parent?.reference === step.reference && hasLabel(reached, step.label);
  });
}

/**
 * Gives each part the values of the scope. A part of a subtype also gets its discriminator and the subtype's defaults.
 */
export function implyValues(model: CompiledModel, parts: Parts, settings: InputSettings): void {
  for (const part of parts.all) {
    for (const [column, value] of impliedValues(model, part.type)) {
      const assignment = assignmentOf(part, column, settings);
      const scoped = scopeText(part.type, column);
      if (scoped !== undefined && (assignment.reader.fallback?.fill ?? scoped) !== scoped) {
        throw new RowgraftError(
          `the default of ${nameOf(part)}.${column.name} is outside the scope, which has ${quoted(scoped)}.`,
        );
      }
      assignment.implied = value;
    }
  }
}

/** A part's assignment for a column, which is added if it is new. Refuses a column that cannot be filled. */
function assignmentOf(part: Part, column: Column, settings: InputSettings): Assignment {
  if (column.computed) throw new RowgraftError(`${part.type.name}.${column.name} is computed by the database.`);
  const known = part.assignments.find((assignment) => assignment.column === column);
  if (known) return known;
  const overlapping = part.assignments.find(
    (other) => holdsJsonKey(other.column, column) || holdsJsonKey(column, other.column),
  );
  if (overlapping) {
    throw new RowgraftError(
      `${nameOf(part)}.${column.name} and ${overlapping.column.name} are both filled, and one lies in the other.`,
    );
  }
  const added = { column, depth: 0, reader: new PropertyReader({ column, settings }) };
  part.assignments.push(added);
  return added;
}

/** Whether both columns are keys of one json column, and the second key lies within the first. */
function holdsJsonKey({ within: outer }: Column, { within: inner }: Column): boolean {
  return (
    outer !== undefined && outer.column === inner?.column && outer.keys.every((key, level) => inner.keys[level] === key)
  );
}

/** The key of a json column that takes one of the columns which `*` stands for. The key is that column's heading. */
function underKey(column: Column, key: string): Column {
  if (column.within) return jsonKey(column.within.column, [...column.within.keys, key]);
  if (column.kind === 'json') return jsonKey(column, [key]);
  throw new RowgraftError(`"*" stands for every other column, so it needs a json column, which ${column.name} is not.`);
}

function mapField(parts: Parts, path: PropertyPath, field: Field, settings: InputSettings): void {
  const part = parts.reach(path);
  const column = field.key === undefined ? path.column : underKey(path.column, field.key);
  const assignment = assignmentOf(part, column, settings);
  if (assignment.field && assignment.field !== field) {
    throw new RowgraftError(
      `${nameOf(part)}.${column.name} is already filled from the column ${quoted(assignment.field.name)}.`,
    );
  }
  assignment.field = field;
  assignment.reader = assignment.reader.with({ field });
  assignment.depth = listDepth(part, column, field);
  for (const fed of lineageOf(part)) {
    fed.onlyDefaults = false;
    fed.onlyFixed &&= field.source === 'constant';
  }
}

/**
 * How many of a field's lists are stepped into to reach a column's value. An array or json column can take a list
 * whole.
 */
function listDepth(part: Part, column: Column, { lists, endsInList }: Field): number {
  const takesList = column.kind === 'array' || column.kind === 'json' || column.within !== undefined;
  if (!takesList) return lists.length;
  // A row has only one target, so all the lists go whole into the target's column.
  if (part.index === 0) return 0;
  return endsInList ? lists.length - 1 : lists.length;
}

function setDefault(parts: Parts, path: PropertyPath, defaultText: string, settings: InputSettings): void {
  // A default for `Category.name` also applies to a category that the mapping has only as `Product.category`, or only
  // with labels. No further category is made for such a default.
  const reached = parts.all.filter((part) => part.type === path.start && (path.label ?? part.label) === part.label);
  const hasOwnRoot = parts.root(path.start, path.label) !== undefined;
  const starts = hasOwnRoot || reached.length === 0 ? [parts.rootFor(path)] : reached;
  for (const part of starts.flatMap((start) => endsOfDefault(parts, start, path.steps))) {
    const assignment = assignmentOf(part, path.column, settings);
    assignment.reader = assignment.reader.with({ defaultText });
  }
}

/**
 * The parts to which a default's steps lead. A step with no label leads to every labelled part that the mapping has.
 */
function endsOfDefault(parts: Parts, start: Part, [step, ...rest]: readonly PathStep[]): Part[] {
  if (!step) return [start];
  const known = start.children.filter(({ parent }) => parent.reference === step.reference);
  const isForAllLabels =
    step.label === undefined && known.length > 0 && known.every(({ label }) => label !== undefined);
  const next = isForAllLabels ? known : [parts.childFor(start, step)];
  return next.flatMap((part) => endsOfDefault(parts, part, rest));
}
