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

export interface PathStep {
  readonly reference: Reference;
  readonly label?: string;
}

export interface PropertyPath {
  readonly start: RecordType;
  readonly label?: string;
  readonly steps: readonly PathStep[];
  readonly column: Column;
}

/** A reference to set, and the labels of the records at its two ends, where it is not for all. */
export interface NamedLink extends PathStep {
  readonly fromLabel?: string;
}

/** Parts `Phone[home]` into its name and its label. */
function labelled(segment: string): [name: string, label?: string] {
  const [, name, label] = /^(.+?)\s*\[\s*([^\]]+?)\s*\]$/.exec(segment) ?? [];
  return name === undefined ? [segment] : [name, label];
}

const segmentsOf = (path: string): string[] => path.split(/\.(?![^[]*\])/).map((segment) => segment.trim());

/** Resolves the names in one migration, which start at its target unless they name a type. */
export class Paths {
  readonly target: RecordType;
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
    // A column's own name may hold a dot.
    while (segments.length > 1 && !findNamed(type.columns, segments.join('.'))) {
      const [name, own] = labelled(segments[0]!);
      const key = findReference(type, name) ? undefined : findJsonKey(type, segments);
      if (key) return { start, label, steps, column: key };
      const reference = referenceNamed(type, name);
      steps.push({ reference, label: own });
      segments.shift();
      type = reference.accepts;
    }
    const name = segments.join('.');
    const isId = name === EXTERNAL_ID.name && !findNamed(type.columns, name);
    return { start, label, steps, column: isId ? EXTERNAL_ID : columnNamed(type, name) };
  }

  /** `Employee.manager`, or `manager` on the target. */
  link(path: string): NamedLink {
    const [first = '', ...rest] = segmentsOf(path);
    const [[type, fromLabel], [name, label]] = [labelled(first), labelled(rest.length > 0 ? rest.join('.') : first)];
    if (rest.length === 0) return { reference: referenceNamed(this.target, name), label };
    return { reference: referenceNamed(typeNamed(this.model, type), name), label, fromLabel };
  }

  private startOf(path: string): { start: RecordType; label?: string; segments: string[] } {
    const { model, target } = this;
    const segments = segmentsOf(path);
    if (segments.length === 1 || target.columns.some((column) => column.name === path))
      return { start: target, segments: [path] };
    const [first, label] = labelled(segments[0]!);
    const reference = findReference(target, first);
    const isOwn = reference !== undefined || findNamed(target.columns, first)?.kind === 'json';
    // In a migration that names tables as they are spelt, `Company.name` beside `companies` is the foreign key.
    const isForeignKey = reference && !this.usesSingulars && !reference.foreignKey?.declared && label === undefined;
    const type = isForeignKey ? findTypeAsSpelt(model, first) : findType(model, first);
    if (!/^\p{Ll}/u.test(first))
      return !type && isOwn
        ? { start: target, segments }
        : { start: typeNamed(model, first), label, segments: segments.slice(1) };
    if (isOwn || !type) return { start: target, segments };
    const capitalised = first[0]!.toUpperCase() + path.slice(1);
    throw new RowgraftError(
      `${target.name} has no reference ${quoted(first)}. A path in lower case starts at the target: ` +
        `to start at the type ${type.name}, write ${capitalised}. With no foreign key, declare it under \`references\`.`,
    );
  }
}
