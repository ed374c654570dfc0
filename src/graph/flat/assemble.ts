// Turns records in memory into the flat nodes that the writer takes. Rows that shims have handled come this way, and so
// do the calls of a store.

import type { Fault } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { membersOf, typeOf } from '../../model/records/state.js';
import { type Column, type KeyedReference, type RecordType, type Reference, storedType } from '../../model/types.js';
import { type FlatNode, type Given, mapGiven, type Shape } from './node.js';

/** What the writer is to be told about one record. */
export interface NodeInput {
  /** The record's rules, and the columns and links that a mapping plans. Further ones are added as needed. */
  readonly base: Shape;
  readonly values: Map<Column, Given<string>>;
  readonly links: Map<KeyedReference, Given<object>>;
  /** Whether the members of the record's many-to-many collections are to be written. */
  readonly joins: boolean;
  uncreatable?: Fault;
}

export type Rules = Pick<Shape, 'mode' | 'unkeyed'> & Partial<Pick<Shape, 'onDemand' | 'withNewOwner'>>;

/** The shape of a membership: the record of a join table that puts one record into another's collection. */
export function joinShape({ type, near, far }: NonNullable<Reference['join']>): Shape {
  const links = [near, far].sort((a, b) => a.index - b.index);
  return { type, mode: 'ensure', onDemand: false, unkeyed: 'values', columns: [], fields: [], links, plannedLinks: 2 };
}

/** The node that puts `member` into a many-to-many collection of `holder`. */
export function membership(
  shape: Shape,
  { near }: NonNullable<Reference['join']>,
  holder: FlatNode,
  member: FlatNode,
): FlatNode {
  return { shape, values: [], links: shape.links[0] === near ? [holder, member] : [member, holder] };
}

/** Turns records into the writer's nodes. Records with the same rules, columns and links share a shape. */
export class Assembler {
  private readonly shapes = new Map<object, Map<string, Shape>>();

  /** The base shape for a record that no mapping plans. */
  unplanned(type: RecordType, { mode, unkeyed, onDemand = false, withNewOwner }: Rules): Shape {
    const rules = { mode, unkeyed, onDemand, withNewOwner };
    const bare = { columns: [], fields: [], links: [], plannedLinks: 0 };
    return this.shared(type, JSON.stringify(rules), () => ({ type: storedType(type), ...rules, ...bare }));
  }

  /**
   * Returns each record's node, and a graph of those nodes in the order of `inputs`, followed by the memberships. Every
   * record that is linked to must itself be in `inputs`.
   */
  assemble(inputs: ReadonlyMap<object, NodeInput>): { nodes: Map<object, FlatNode>; graph: FlatNode[] } {
    const nodes = new Map<object, FlatNode>();
    for (const [record, input] of inputs) {
      const shape = this.extended(input);
      const values = shape.columns.map((column) => input.values.get(column) ?? null);
      nodes.set(record, { shape, values, links: [], uncreatable: input.uncreatable });
    }
    const graph = [...nodes.values()];
    for (const [record, { links, joins }] of inputs) {
      const node = nodes.get(record)!;
      for (const link of node.shape.links) {
        node.links.push(mapGiven(links.get(link) ?? null, (other) => nodes.get(other)!));
      }
      if (!joins) continue;
      for (const reference of typeOf(record).references) {
        const { join } = reference;
        if (!join) continue;
        const shape = this.shared(join.type, 'join', () => joinShape(join));
        const isFirstSide = shape.links[0] === join.near;
        for (const member of membersOf(record, reference)) {
          const memberNode = nodes.get(member);
          // Where both sides write their memberships, only the first side adds this one.
          if (!memberNode || (!isFirstSide && inputs.get(member)?.joins)) continue;
          graph.push(membership(shape, join, node, memberNode));
        }
      }
    }
    return { nodes, graph };
  }

  /** The input's base shape, with any further columns and links that the input gives. */
  private extended({ base, values, links }: NodeInput): Shape {
    const columns = [...values.keys()].filter((column) => !base.columns.includes(column));
    const references = [...links.keys()].filter((link) => !base.links.includes(link));
    if (columns.length + references.length === 0) return base;
    const name = [columns, references].map((items) => items.map(({ index }) => index).join()).join('/');
    return this.shared(base, name, () => ({
      ...base,
      columns: [...base.columns, ...columns],
      links: [...base.links, ...references],
    }));
  }

  /** The one shape of this name within a family, which is a type or a base shape. */
  private shared(family: object, name: string, make: () => Shape): Shape {
    const shapes = getOrAdd(this.shapes, family, () => new Map());
    return getOrAdd(shapes, name, () => make());
  }
}

/** How a record with no complete key is matched, where no mapping says. `owner` is the reference to its owner. */
export function unkeyedRuleFor(type: RecordType, owner: Reference | undefined): Shape['unkeyed'] {
  if (owner) return owner.foreignKey ? 'add' : 'referrer';
  return type.keys.some((key) => !key.primary || key.columns.some((column) => !column.defaultSql)) ? 'add' : 'values';
}
