import { RowgraftError } from '../../errors.js';
import type { CLEAR, Given, Shape } from '../../graph/flat/node.js';
import { type Column, isA, type RecordType, type Reference } from '../../model/types.js';
import type { Field } from './fields.js';
import type { PropertyPath } from './paths.js';
import type { PropertyReader } from './property-reader.js';

/** How one column of a record gets its value. */
export interface Assignment {
  readonly column: Column;
  field?: Field;
  /** How many of the field's lists lie outside the value: fewer than all when a list goes whole into one column. */
  depth: number;
  /** Turns the field's cell, or the default, into the column's value. */
  reader: PropertyReader;
  /** What the record's subtype or the scope gives the column when the row does not. */
  implied?: Given<string>;
}

/** One place in the mapping that makes records: a type that starts a path, or a step along one. */
export interface Part {
  readonly index: number;
  readonly type: RecordType;
  /** Tells it from other parts of its type. */
  readonly label?: string;
  readonly parent?: { readonly part: Part; readonly reference: Reference };
  readonly children: Part[];
  readonly assignments: Assignment[];
  /** The lists for whose every element a record is made, the outermost first. */
  lists: readonly List[];
  /** No field feeds it or the parts below it. */
  onlyDefaults: boolean;
  /** No field but constants does, so it is made in every row. */
  onlyFixed: boolean;
  /** Its fields are all optional columns that the file lacks. */
  isMissing?: boolean;
  /** For each of its shape's links: what it is where the other record is not made. */
  emptyLinks: readonly (null | typeof CLEAR)[];
  /** It is only ever made to stand between a dependent and a more distant owner. */
  gap: boolean;
  /** A path or a mapped foreign key can give its records their owner. */
  mapsOwner?: boolean;
  shape: Shape;
}

/** The parts of a mapping. The first is the target. */
export class Parts {
  readonly all: Part[] = [];

  constructor(target: RecordType) {
    this.add(target);
  }

  get target(): Part {
    return this.all[0]!;
  }

  get roots(): Part[] {
    return this.all.filter((part) => !part.parent);
  }

  root(type: RecordType, label?: string): Part | undefined {
    return this.roots.find((part) => part.type === type && part.label === label);
  }

  /**
   * The parts that start a path and whose records are of the type, or of one of its subtypes. A label picks its own, if
   * any has it.
   */
  rootsOf(type: RecordType, label?: string): Part[] {
    const all = this.roots.filter((part) => isA(part.type, type));
    const alike = label === undefined ? [] : all.filter((part) => part.label === label);
    return alike.length > 0 ? alike : all;
  }

  add(type: RecordType, label?: string, parent?: Part['parent']): Part {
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
      gap: false,
    };
    // The shape follows once the links are planned.
    const part = unshaped as Omit<Part, 'shape' | 'emptyLinks'> as Part;
    this.all.push(part);
    parent?.part.children.push(part);
    return part;
  }

  /** The part at which a path ends, added with those on its way if need be. */
  reach({ start, label, steps }: PropertyPath): Part {
    let part = this.root(start, label) ?? this.add(start, label);
    for (const { reference, label: own } of steps) {
      if (own !== undefined && !reference.many)
        throw new RowgraftError(`${nameOf(part)} has one ${reference.name}, so that takes no label.`);
      const known = part.children.find((child) => child.parent?.reference === reference && child.label === own);
      part = known ?? this.add(reference.accepts, own, { part, reference });
    }
    return part;
  }
}

export function lineageOf(part: Part): Part[] {
  return part.parent ? [...lineageOf(part.parent.part), part] : [part];
}

export function nameOf(part: Part): string {
  const name = part.parent ? `${nameOf(part.parent.part)}.${part.parent.reference.name}` : part.type.name;
  return part.label === undefined ? name : `${name}[${part.label}]`;
}

/** A list in a row. Lists that feed one record run side by side, and count as one. */
export interface List {
  readonly depth: number;
  readonly fields: Field[];
}

/** How many of their outer lists two parts share. Their records belong together if they agree on that many indexes. */
export function sharedDepth(a: Part, b: Part): number {
  const differs = a.lists.findIndex((list, level) => b.lists[level] !== list);
  return differs === -1 ? a.lists.length : differs;
}
