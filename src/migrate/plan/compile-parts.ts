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
import type { Paths, PropertyPath } from './paths.js';
import { PropertyReader } from './property-reader.js';

export function compileParts(paths: Paths, migration: Migration, fields: readonly Field[]): Parts {
  const parts = new Parts(paths.target);
  for (const field of fields) {
    for (const path of field.mapping.paths)
      withPlace(field.mapping.place, () => mapField(parts, paths.resolve(path), field, migration.input));
  }
  // What names a label or a whole path is more specific than what names a type's property, so it comes last and wins.
  const resolved = <T extends { path: string; place: string }>(entries: readonly T[]): [PropertyPath, T][] =>
    entries.map((entry) => [withPlace(entry.place, () => paths.resolve(entry.path)), entry]);
  const labels = ({ label, steps }: PropertyPath): number =>
    [{ label }, ...steps].filter((step) => step.label !== undefined).length;

  for (const [path, { value, place }] of resolved(migration.defaults).sort(([a], [b]) => labels(a) - labels(b)))
    withPlace(place, () => setDefault(parts, path, value, migration.input));
  const filters = resolved(migration.filters).sort(
    ([a], [b]) => labels(a) - labels(b) || a.steps.length - b.steps.length,
  );
  for (const [path, { rules, place }] of filters) {
    const filter = withPlace(place, () => compileFilter(rules));
    for (const part of parts.all.filter((candidate) => endsWith(candidate, path))) {
      for (const assignment of part.assignments)
        if (assignment.column === path.column) assignment.reader = assignment.reader.with({ filter });
    }
  }
  for (const part of parts.all) part.isMissing = !part.onlyFixed && hasOnlyMissingColumns(part);
  return parts;
}

function hasOnlyMissingColumns({ assignments, children }: Part): boolean {
  return (
    assignments.every(({ field }) => !field || field.source === 'missing' || field.source === 'constant') &&
    children.every(hasOnlyMissingColumns)
  );
}

function endsWith(part: Part, { label, steps }: PropertyPath): boolean {
  const taken = lineageOf(part);
  const hasLabel = (at: number, wanted?: string): boolean => wanted === undefined || taken.at(at)?.label === wanted;
  return (
    hasLabel(-steps.length - 1, label) &&
    steps.every(
      (step, index) =>
        taken.at(index - steps.length)?.parent?.reference === step.reference &&
        hasLabel(index - steps.length, step.label),
    )
  );
}

/** Gives records the values of the scope, and those of subtypes their discriminator and their defaults. */
export function implyValues(model: CompiledModel, parts: Parts, settings: InputSettings): void {
  for (const part of parts.all) {
    for (const [column, value] of impliedValues(model, part.type)) {
      const assignment = assignmentOf(part, column, settings);
      const scoped = scopeText(part.type, column);
      if (scoped !== undefined && (assignment.reader.fallback?.fill ?? scoped) !== scoped)
        throw new RowgraftError(
          `the default of ${nameOf(part)}.${column.name} is outside the scope, which has ${quoted(scoped)}.`,
        );
      assignment.implied = value;
    }
  }
}

function assignmentOf(part: Part, column: Column, settings: InputSettings): Assignment {
  if (column.computed) throw new RowgraftError(`${part.type.name}.${column.name} is computed by the database.`);
  const known = part.assignments.find((assignment) => assignment.column === column);
  if (known) return known;
  const overlapping = part.assignments.find(
    (other) => holdsJsonKey(other.column, column) || holdsJsonKey(column, other.column),
  );
  if (overlapping)
    throw new RowgraftError(
      `${nameOf(part)}.${column.name} and ${overlapping.column.name} are both filled, and one lies in the other.`,
    );
  const added = { column, depth: 0, reader: new PropertyReader({ column, settings }) };
  part.assignments.push(added);
  return added;
}

function holdsJsonKey({ within: outer }: Column, { within: inner }: Column): boolean {
  return outer !== undefined && outer.column === inner?.column && outer.keys.every((key, at) => inner.keys[at] === key);
}

/** Each of the columns that `*` stands for goes under its heading. */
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
  const takesList = column.kind === 'array' || column.kind === 'json' || column.within !== undefined;
  assignment.depth = takesList && part.index === 0 ? 0 : field.lists.length - (takesList && field.endsInList ? 1 : 0);
  for (const fed of lineageOf(part)) {
    fed.onlyDefaults = false;
    fed.onlyFixed &&= field.source === 'constant';
  }
}

function setDefault(parts: Parts, path: PropertyPath, defaultText: string, settings: InputSettings): void {
  // `Category.name` also means the category that the mapping reaches only through `Product.category.name`, or by
  // labels.
  const reached = parts.all.filter((part) => part.type === path.start && (path.label ?? part.label) === part.label);
  const isIndirect = path.steps.length === 0 && reached.length > 0 && !parts.root(path.start, path.label);
  for (const part of isIndirect ? reached : [parts.reach(path)]) {
    const assignment = assignmentOf(part, path.column, settings);
    assignment.reader = assignment.reader.with({ defaultText });
  }
}
