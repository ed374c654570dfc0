// Resolves the property paths of a migration, such as `Product.category.name` or `Phone[home].number`, against the
// model.

import { RowgraftError } from '../../errors.js';
import {
  columnNamed,
  findNamed,
  findReference,
  findType,
  findTypeAsSpelt,
  referenceNamed,
  typeNamed,
} from '../../model/names.js';
import type { Column, CompiledModel, RecordType, Reference } from '../../model/types.js';
import { EXTERNAL_ID, findJsonKey } from '../../model/virtual-columns.js';
import { quoted } from '../../text.js';
import type { Migration } from '../definition/migration.js';

export interface PathStep {
  readonly reference: Reference;
  readonly label?: string;
}

/** A resolved path: the type at which it starts, the references that it follows, and the column at which it ends. */
export interface PropertyPath {
  readonly start: RecordType;
  readonly label?: string;
  readonly steps: readonly PathStep[];
  readonly column: Column;
}

/** An entry of `links`. `fromLabel` and `label` limit the link to the records with those labels at its two ends. */
export interface NamedLink extends PathStep {
  readonly fromLabel?: string;
}

/** Splits `Phone[home]` into its name and its label. */
function splitLabel(segment: string): { name: string; label?: string } {
  const [, name = segment, label] = /^(.+?)\s*\[\s*([^\]]+?)\s*\]$/.exec(segment) ?? [];
  return { name, label };
}

/** Splits a path at its dots. A dot within a label does not count. */
function segmentsOf(path: string): string[] {
  return path.split(/\.(?![^[]*\])/).map((segment) => segment.trim());
}

/** The names of a migration's target, and of the types with which its paths begin, as the migration spells them. */
export function namesOfWrittenTypes({ target, fields }: Migration): string[] {
  const starts = fields
    .flatMap(({ paths }) => paths)
    .flatMap((path) => {
      const [first = '', ...rest] = segmentsOf(path);
      const beginsWithType = rest.length > 0 && !/^\p{Ll}/u.test(first);
      return beginsWithType ? splitLabel(first).name : [];
    });
  return [target.name, ...starts];
}

/**
 * Resolves the paths of one migration. A path starts at the migration's target, unless it begins with a type's name.
 */
export class Paths {
  readonly target: RecordType;
  /** The migration names its target in the singular, although the table's name is a plural. */
  private readonly usesSingulars: boolean;

  constructor(
    private readonly model: CompiledModel,
    target: string,
  ) {
    this.target = typeNamed(model, target);
    this.usesSingulars = findTypeAsSpelt(model, target) === undefined;
  }

  resolve(path: string): PropertyPath {
    const { start, label, segments } = this.startOf(path);
    const steps: PathStep[] = [];
    let type = start;
    let rest = segments;
    for (const segment of segments.slice(0, -1)) {
      // A column's own name may hold a dot.
      if (findNamed(type.columns, rest.join('.'))) break;
      const step = splitLabel(segment);
      const key = findReference(type, step.name) ? undefined : findJsonKey(type, rest);
      if (key) return { start, label, steps, column: key };
      const reference = referenceNamed(type, step.name);
      steps.push({ reference, label: step.label });
      rest = rest.slice(1);
      type = reference.accepts;
    }
    const name = rest.join('.');
    const isId = name === EXTERNAL_ID.name && !findNamed(type.columns, name);
    return { start, label, steps, column: isId ? EXTERNAL_ID : columnNamed(type, name) };
  }

  /** Resolves the name of a reference: `Employee.manager`, or `manager` for a reference of the target. */
  link(path: string): NamedLink {
    const [first = '', ...rest] = segmentsOf(path);
    const start = splitLabel(first);
    if (rest.length === 0) return { reference: referenceNamed(this.target, start.name), label: start.label };
    const { name, label } = splitLabel(rest.join('.'));
    return { reference: referenceNamed(typeNamed(this.model, start.name), name), label, fromLabel: start.label };
  }

  /** The type at which a path starts, and the segments that follow. */
  private startOf(path: string): { start: RecordType; label?: string; segments: string[] } {
    const { model, target } = this;
    const segments = segmentsOf(path);
    const [firstSegment = '', ...rest] = segments;
    if (rest.length === 0 || target.columns.some((column) => column.name === path)) {
      return { start: target, segments: [path] };
    }
    const { name: first, label } = splitLabel(firstSegment);
    const reference = findReference(target, first);
    const isTargetProperty = reference !== undefined || findNamed(target.columns, first)?.kind === 'json';
    // A migration that spells tables as the database does would write `Companies` for that type. So there
    // `Company.name` follows the target's foreign key `company`.
    const isForeignKey = reference && !this.usesSingulars && !reference.foreignKey?.declared && label === undefined;
    const type = isForeignKey ? findTypeAsSpelt(model, first) : findType(model, first);
    if (!/^\p{Ll}/u.test(first)) {
      if (!type && isTargetProperty) return { start: target, segments };
      return { start: typeNamed(model, first), label, segments: rest };
    }
    if (isTargetProperty || !type) return { start: target, segments };
    const capitalised = first.charAt(0).toUpperCase() + path.slice(1);
    throw new RowgraftError(
      `${target.name} has no reference ${quoted(first)}. A path in lower case starts at the target: ` +
        `to start at the type ${type.name}, write ${capitalised}. With no foreign key, declare it under \`references\`.`,
    );
  }
}
