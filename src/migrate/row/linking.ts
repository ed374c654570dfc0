import { fault, RowError } from '../../errors.js';
import { keyText, linkedNode } from '../../graph/flat/node.js';
import { addTo, withItem } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import { ownersOf } from '../../model/types.js';
import type { Link, Ownership } from '../plan/link-plan.js';
import { type Part, sharedDepth } from '../plan/parts.js';
import type { RowGraph, RowNode } from './row-graph.js';

/** A reference that the row's records call for. */
export interface Pairing {
  readonly from: RowNode;
  readonly link: Link;
  readonly to: RowNode;
  /** Where a dependent could have several owners: all of them, this one among them. */
  readonly rivals?: readonly Pairing[];
}

const NONE: readonly RowNode[] = [];

/** Finds which of a row's records belong together: owners, the gaps below them, and other references. */
export class Linker {
  private readonly byPart: RowNode[][] = [];
  /** For parts in lists: their records by the element that they lie in. */
  private byElement?: Map<string, RowNode[]>;

  constructor(private readonly graph: RowGraph) {
    for (const node of graph.nodes) this.add(node);
  }

  nodesOf(part: Part): readonly RowNode[] {
    return this.byPart[part.index] ?? NONE;
  }

  /** The records of `part` that lie in the same list elements as `node`. */
  beside(node: RowNode, part: Part): readonly RowNode[] {
    const depth = part.lists.length === 0 ? 0 : sharedDepth(node.part, part);
    return depth === 0 ? this.nodesOf(part) : (this.byElement?.get(elementKey(part, node, depth)) ?? NONE);
  }

  private add(node: RowNode): void {
    this.byPart[node.part.index] = withItem(this.byPart[node.part.index], node);
    for (let depth = 1; depth <= node.element.length; depth++)
      addTo((this.byElement ??= new Map()), elementKey(node.part, node, depth), node);
  }

  /** Makes the missing records between dependents and their more distant owners. */
  private fillGaps(): void {
    for (const { part, ways } of this.graph.plan.ownerships) {
      if (ways.length === 1) continue;
      for (const node of this.nodesOf(part)) {
        if (hasOwner(node)) continue;
        const way = ways.find((steps) => this.beside(node, steps.at(-1)!.to).length > 0);
        for (const { to } of way?.slice(0, -1) ?? []) {
          if (this.beside(node, to).length > 0) continue;
          this.add(this.graph.addEmpty(to, node.element.slice(0, to.lists.length)));
        }
      }
    }
  }

  /** The records that could own a dependent: one when the choice is clear. */
  private ownersFor(from: RowNode, { ways }: Ownership): Pairing[] {
    let candidates: Pairing[] = [];
    if (hasOwner(from)) return candidates;
    for (const way of ways) {
      if (way.length === 1)
        for (const to of this.beside(from, way[0]!.to)) candidates = withItem(candidates, { from, link: way[0]!, to });
    }
    const target = candidates.length > 1 && candidates.find(({ to }) => to.part.index === 0);
    return target ? [target] : candidates;
  }

  /** Fills the gaps, and gives the references to set, those to owners first. A single one needs a single candidate. */
  pairings(): Pairing[] {
    this.fillGaps();
    const found: Pairing[] = [];
    for (const ownership of this.graph.plan.ownerships) {
      for (const node of this.nodesOf(ownership.part)) {
        const owners = this.ownersFor(node, ownership);
        if (owners[0]) found.push(owners.length > 1 ? { ...owners[0], rivals: owners } : owners[0]);
      }
    }
    for (const link of this.graph.plan.links) {
      for (const from of this.nodesOf(link.from)) {
        const candidates = this.beside(from, link.to);
        const isOnly = candidates.length === 1 && !link.rivals?.some((part) => this.beside(from, part).length > 0);
        if (link.reference.many || isOnly) for (const to of candidates) found.push({ from, link, to });
      }
    }
    return found;
  }
}

function elementKey(part: Part, { element }: RowNode, depth: number): string {
  return `${part.index}/${element.slice(0, depth).join()}`;
}

/** Whether the mapping has already given the record one of its several possible owners. */
function hasOwner({ part, shape, values, links }: RowNode): boolean {
  if (!part.mapsOwner) return false;
  return ownersOf(shape.type).some(
    (owner) =>
      linkedNode(links[shape.links.findIndex((link) => link === owner)]) ??
      owner.foreignKey?.columns.every((column) => keyText(values[shape.columns.indexOf(column)]) !== undefined),
  );
}

export function ambiguousOwner(candidates: readonly Pairing[]): RowError {
  const table = candidates[0]!.from.shape.type.name;
  const owners = [...new Set(candidates.map(({ to }) => to.shape.type.name))];
  return new RowError(fault('ambiguous', null, message('ambiguous-owner', { table, owners })));
}
