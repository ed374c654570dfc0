// A part is a place in a mapping that makes records: a type that starts a path, or a step along a path. The path
// `Product.category.name` has two parts, the product and its category. A part that starts a path is a root.

import { RowgraftError } from '../../errors.js';
import type { CLEAR, Given, Shape } from '../../graph/flat/node.js';
import { type Column, isA, type RecordType, type Reference } from '../../model/types.js';
import type { Field } from './fields.js';
import type { PathStep, PropertyPath } from './paths.js';
import type { PropertyReader } from './property-reader.js';

/** How one column of a record gets its value. */
export interface Assignment {
  readonly column: Column;
  /** The mapped column that feeds this column. A column that only has a default or an implied value has none. */
  field?: Field;
  /**
   * How many of the field's lists are stepped into to reach the value. A list that goes whole into the column is not
   * counted.
   */
  depth: number;
  /** Turns the field's cell, or the default, into the column's value. */
  reader: PropertyReader;
  /** What the record's subtype or the scope gives the column when the row does not. */
  implied?: Given<string>;
}

/** One place in the mapping that makes records: a type that starts a path, or a step along one. */
export interface Part {
  /** The part's position among all parts. The target's is 0. */
  readonly index: number;
  readonly type: RecordType;
  /** Tells the part from others of its type, as `home` does in `Phone[home]`. */
  readonly label?: string;
  /** The part before this one on its path, and the reference that leads from there to here. A root has no parent. */
  readonly parent?: Parent;
  readonly children: ChildPart[];
  readonly assignments: Assignment[];
  /** The part makes one record for each element of these nested lists. The outermost list is first. */
  lists: readonly List[];
  /** No field feeds the part, nor any part below it. */
  onlyDefaults: boolean;
  /** Only defaults and constants feed the part and the parts below it, so its record is made in every row. */
  onlyFixed: boolean;
  /** The part's fields are all optional columns that the file lacks. */
  isMissing?: boolean;
  /** For each link of the shape: what the link is set to in a row that does not make the other record. */
  emptyLinks: readonly (null | typeof CLEAR)[];
  /** No path names the part. Its records are made only to stand between a dependent and a more distant owner. */
  isGap: boolean;
  /** A path or a mapped foreign key can give the part's records their owner. */
  mapsOwner?: boolean;
  shape: Shape;
}

interface Parent {
  readonly part: Part;
  readonly reference: Reference;
}

/** A part that a path reaches from another part. */
export type ChildPart = Part & { readonly parent: Parent };

export function isChild(part: Part): part is ChildPart {
  return part.parent !== undefined;
}

/** The parts of a mapping, while they are being compiled. */
export class Parts {
  /** The target comes first, and a parent comes before its children. */
  readonly all: Part[] = [];
  readonly target: Part;

  constructor(target: RecordType) {
    this.target = this.add(target);
  }

  get roots(): Part[] {
    return this.all.filter((part) => !part.parent);
  }

  root(type: RecordType, label?: string): Part | undefined {
    return this.roots.find((part) => part.type === type && part.label === label);
  }

  /**
   * The roots of a type or of its subtypes. If any of those roots has the label, only the roots with the label are
   * returned.
   */
  rootsOf(type: RecordType, label?: string): Part[] {
    const ofType = this.roots.filter((part) => isA(part.type, type));
    const withLabel = label === undefined ? [] : ofType.filter((part) => part.label === label);
    return withLabel.length > 0 ? withLabel : ofType;
  }

  add(type: RecordType, label?: string, parent?: Parent): Part {
    const index = this.all.length;
    const unshaped = {
      index,
      type,
      label,
      parent,
      children: [],
      assignments: [],
      lists: [],
      onlyDefaults: true,
      onlyFixed: true,
      isGap: false,
    };
    // `assignShapes` adds the two missing fields, once the links are planned.
    const part = unshaped as Omit<Part, 'shape' | 'emptyLinks'> as Part;
    this.all.push(part);
    if (isChild(part)) part.parent.part.children.push(part);
    return part;
  }

  /** The part at which a path ends. That part, and the parts on the way to it, are added if they are new. */
  reach(path: PropertyPath): Part {
    return path.steps.reduce((part, step) => this.childFor(part, step), this.rootFor(path));
  }

  /** The part at which a path starts, which is added if it is new. */
  rootFor({ start, label }: PropertyPath): Part {
    return this.root(start, label) ?? this.add(start, label);
  }

  /** The part to which one step leads from `part`, which is added if it is new. */
  childFor(part: Part, { reference, label }: PathStep): Part {
    if (label !== undefined && !reference.many) {
      throw new RowgraftError(`${nameOf(part)} has one ${reference.name}, so that takes no label.`);
    }
    const known = part.children.find((child) => child.parent.reference === reference && child.label === label);
    return known ?? this.add(reference.accepts, label, { part, reference });
  }
}

/** The parts on a part's path, from its root to the part itself. */
export function lineageOf(part: Part): Part[] {
  return part.parent ? [...lineageOf(part.parent.part), part] : [part];
}

/** A part's path as messages show it: `product.category`, or `phone[home]`. */
export function nameOf(part: Part): string {
  const name = part.parent ? `${nameOf(part.parent.part)}.${part.parent.reference.name}` : part.type.name;
  return part.label === undefined ? name : `${name}[${part.label}]`;
}

/** A list in a row. Lists that feed one record run side by side, and count as one. */
export interface List {
  /** How many other lists this list lies within. */
  readonly depth: number;
  readonly fields: Field[];
}

/** How many of their outer lists two parts share. Their records belong together if they agree on that many indexes. */
export function sharedDepth(a: Part, b: Part): number {
  const differs = a.lists.findIndex((list, level) => b.lists[level] !== list);
  return differs === -1 ? a.lists.length : differs;
}
