// The first step in building a row: makes a node for each part of the mapping, or for each element of a part's list,
// and converts the cells into the nodes' values. This runs for every cell of a file, so it allocates as little as it
// can.

import { membership } from '../../graph/flat/assemble.js';
import { CLEAR, type FlatGraph, type FlatNode, type Given } from '../../graph/flat/node.js';
import { holdsKey, type Reference } from '../../model/types.js';
import type { FieldValue } from '../cells/json-paths.js';
import type { Cell } from '../cells/source-row.js';
import type { Assignment, Part } from '../plan/parts.js';
import type { Plan } from '../plan/plan.js';
import type { FilledCell } from '../plan/property-reader.js';
import { type Element, elementsOf, valueAt } from './elements.js';

/** A record of one row, on its way to the writer. */
export interface RowNode extends FlatNode {
  readonly part: Part;
  /** The element of the part's lists for which the record was made. */
  readonly element: Element;
  /** The record from which a mapped path leads to this record. */
  parent?: RowNode;
  /** How many filled cells feed this record, or the records that paths lead to from it. */
  cellCount: number;
}

const NO_ELEMENT: Element = [];

/** The records of one row, made from its cells and joined along the mapped paths. */
export class RowGraph {
  /** The target comes first. */
  readonly nodes: RowNode[] = [];
  /** What an empty cell gives, by the migration's `empty` key. */
  private readonly empty: null | typeof CLEAR;
  /** The records of join tables, which put one record into a many-to-many collection of another. */
  private readonly memberships: FlatNode[] = [];
  /** What each field reads from this row, by the field's index. */
  private readonly values: readonly FieldValue[];

  constructor(
    readonly plan: Plan,
    cells: readonly Cell[],
    /**
     * Gives the value of a cell that is not empty. By default that is the canonical text from the assignment's reader.
     */
    private readonly convert: (assignment: Assignment, cell: FilledCell, part: Part) => string | null = convertByReader,
  ) {
    this.values = plan.fields.map((field) => field.read(cells));
    this.empty = plan.migration.empty === 'clear' ? CLEAR : null;
    for (const part of plan.roots) {
      if (part.isGap) continue;
      if (part.lists.length === 0) this.make(part, NO_ELEMENT);
      else for (const element of elementsOf(part.lists, NO_ELEMENT, this.values)) this.make(part, element);
    }
  }

  get flat(): FlatGraph {
    return this.memberships.length === 0 ? this.nodes : [...this.nodes, ...this.memberships];
  }

  /** Adds a record that has only its defaults, to stand between a dependent and a more distant owner. */
  addEmpty(part: Part, element: Element): RowNode {
    const values = part.assignments.map(({ reader, implied }): Given<string> => reader.fallback ?? implied ?? null);
    return this.add(part, element, values, 0);
  }

  /** The trimmed and filtered cell that feeds an assignment, in the record for one element. */
  cellFor(element: Element, assignment: Assignment): Cell {
    const { field, depth, reader } = assignment;
    return field ? reader.prepare(valueAt(this.values[field.index]!, element, depth)) : null;
  }

  /** Takes back a value, as if its cell had been empty and had no default. */
  emptyValue(node: RowNode, assignment: Assignment): void {
    const index = node.part.assignments.indexOf(assignment);
    node.values[index] = this.emptyValueOf(assignment);
    if (!feeds(assignment, node.element, this.cellFor(node.element, assignment))) return;
    for (let fed: RowNode | undefined = node; fed; fed = fed.parent) fed.cellCount--;
  }

  keepOnly(test: (node: RowNode) => boolean): void {
    this.nodes.splice(0, Infinity, ...this.nodes.filter(test));
  }

  /** Sets a reference, on whichever side holds the foreign key. */
  link(from: RowNode, reference: Reference, to: RowNode): void {
    if (reference.join) {
      const shape = this.plan.joins.get(reference.join.type)!;
      this.memberships.push(membership(shape, reference.join, from, to));
    }
    if (holdsKey(reference)) from.links[from.shape.links.indexOf(reference)] = linkTo(from.part, to.part, to);
    if (holdsKey(reference.inverse)) {
      to.links[to.shape.links.indexOf(reference.inverse)] = linkTo(to.part, from.part, from);
    }
  }

  /** The value for an empty cell that has no default. A column that the file lacks clears nothing. */
  private emptyValueOf({ implied, field }: Assignment): Given<string> {
    return implied ?? (field?.source === 'missing' ? null : this.empty);
  }

  private add(part: Part, element: Element, values: Given<string>[], cellCount: number): RowNode {
    const { shape } = part;
    const links = part.emptyLinks.slice();
    const node = { shape, values, links, part, element, cellCount, parent: undefined, wireNumber: undefined };
    this.nodes.push(node);
    return node;
  }

  /**
   * Makes a part's record for one element, with the records below it. They are all taken back if no cell feeds them.
   */
  private make(part: Part, element: Element): RowNode | undefined {
    let cellCount = 0;
    const values = part.assignments.map((assignment): Given<string> => {
      const cell = this.cellFor(element, assignment);
      if (cell === null) return assignment.reader.fallback ?? this.emptyValueOf(assignment);
      if (feeds(assignment, element, cell)) cellCount++;
      return this.convert(assignment, cell, part);
    });
    const madeBefore = this.nodes.length;
    const membershipsBefore = this.memberships.length;
    const node = this.add(part, element, values, cellCount);
    if (part.children.length > 0) this.makeChildren(node);
    if (isMade(node)) return node;
    this.nodes.length = madeBefore;
    this.memberships.length = membershipsBefore;
    return undefined;
  }

  private makeChildren(parent: RowNode): void {
    for (const part of parent.part.children) {
      for (const element of elementsOf(part.lists, parent.element, this.values)) {
        const child = this.make(part, element);
        if (!child) continue;
        child.parent = parent;
        parent.cellCount += child.cellCount;
        this.link(parent, part.parent.reference, child);
      }
    }
  }
}

function convertByReader({ reader }: Assignment, cell: FilledCell): string {
  return reader.convert(cell);
}

/**
 * Whether a cell is a reason to make its record. A constant is not, and nor is a cell from outside the record's list,
 * because either is the same for every such record.
 */
function feeds({ depth, field }: Assignment, element: Element, cell: Cell): boolean {
  return cell !== null && depth === element.length && field?.source !== 'constant';
}

/** Apart from the target, a record whose mapped cells are all empty is not made. */
export function isMade({ part, cellCount }: RowNode): boolean {
  return cellCount > 0 || part.onlyFixed || part.index === 0;
}

/**
 * The link from a record of `holder` to a record of `other`. A record that is made of defaults alone is itself a
 * default, and so replaces no stored reference.
 */
export function linkTo<T>(holder: Part, other: Part, linked: T): Given<T> {
  const isDefault = other.onlyDefaults && !other.isGap && other.index !== 0 && !holder.onlyDefaults;
  return isDefault ? { fill: linked } : linked;
}
