// Applies the link plan to the records of one row: finds each dependent's owner, fills the gaps below distant owners,
// and pairs up the other references. The caller sets the references, so that shims can step in first.

import { fault, RowError } from '../../errors.js';
import { keyText, linkedNode } from '../../graph/flat/node.js';
import { addTo, withItem } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import { ownersOf } from '../../model/types.js';
import { isDirect, type Link, type Ownership } from '../plan/link-plan.js';
import { type Part, sharedDepth } from '../plan/parts.js';
import type { RowGraph, RowNode } from './row-graph.js';

/** A reference that the row's records call for. */
export interface Pairing {
  readonly from: RowNode;
  readonly link: Link;
  readonly to: RowNode;
  /** Set where a dependent could have several owners. It lists the pairing with each of them, including this owner. */
  readonly rivals?: readonly Pairing[];
}

const NONE: readonly RowNode[] = [];

/** Finds which of a row's records belong together: owners, the gaps below them, and other references. */
export class Linker {
  private readonly byPart: RowNode[][] = [];
  /** The records of the parts that repeat with lists, by `elementKey`. */
  private byElement?: Map<string, RowNode[]>;

  constructor(private readonly graph: RowGraph) {
    for (const node of graph.nodes) this.add(node);
  }

  nodesOf(part: Part): readonly RowNode[] {
    return this.byPart[part.index] ?? NONE;
  }

  /**
   * The records of `part` that `node` may be linked to: those in the same elements of the lists that both parts share.
   */
  candidatesFor(node: RowNode, part: Part): readonly RowNode[] {
    const depth = part.lists.length === 0 ? 0 : sharedDepth(node.part, part);
    return depth === 0 ? this.nodesOf(part) : (this.byElement?.get(elementKey(part, node, depth)) ?? NONE);
  }

  private add(node: RowNode): void {
    this.byPart[node.part.index] = withItem(this.byPart[node.part.index], node);
    for (let depth = 1; depth <= node.element.length; depth++) {
      this.byElement ??= new Map();
      addTo(this.byElement, elementKey(node.part, node, depth), node);
    }
  }

  /** Makes the missing records between dependents and their more distant owners. */
  private fillGaps(): void {
    for (const { part, ways } of this.graph.plan.ownerships) {
      if (ways.length === 1) continue;
      for (const node of this.nodesOf(part)) {
        if (hasOwner(node)) continue;
        const way = ways.find(({ top }) => this.candidatesFor(node, top).length > 0);
        if (!way) continue;
        for (const gap of way.between) {
          if (this.candidatesFor(node, gap).length > 0) continue;
          this.add(this.graph.addEmpty(gap, node.element.slice(0, gap.lists.length)));
        }
      }
    }
  }

  /** The records that could own a dependent. If the row's target is among several, the target alone is returned. */
  private ownersFor(from: RowNode, { ways }: Ownership): Pairing[] {
    let candidates: Pairing[] = [];
    if (hasOwner(from)) return candidates;
    for (const way of ways) {
      if (!isDirect(way)) continue;
      const link = way.firstLink;
      for (const to of this.candidatesFor(from, link.to)) candidates = withItem(candidates, { from, link, to });
    }
    const target = candidates.length > 1 && candidates.find(({ to }) => to.part.index === 0);
    return target ? [target] : candidates;
  }

  /**
   * Fills the gaps, and returns the references to set, those to owners first. A reference that is not a collection is
   * set only if it has exactly one candidate.
   */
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
        const candidates = this.candidatesFor(from, link.to);
        const isOnly =
          candidates.length === 1 && !link.rivals?.some((part) => this.candidatesFor(from, part).length > 0);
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

export function ambiguousOwner(dependent: RowNode, candidates: readonly Pairing[]): RowError {
  const table = dependent.shape.type.name;
  const owners = [...new Set(candidates.map(({ to }) => to.shape.type.name))];
  return new RowError(fault('ambiguous', null, message('ambiguous-owner', { table, owners })));
}
