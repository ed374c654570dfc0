// Builds one row of a migration that has shims. It takes the same steps as `build-row.ts`, but makes a record object
// for each node, and calls the user's hooks between the steps. `read-records.ts` then turns the records back into
// nodes.

import { plainFault, RowError } from '../../errors.js';
import { type Given, keyText } from '../../graph/flat/node.js';
import { typeNamed } from '../../model/names.js';
import { checkAccepted, link, unlink } from '../../model/records/links.js';
import { blankRecord, makeRecord } from '../../model/records/record.js';
import { membersOf, valuesOf } from '../../model/records/state.js';
import { type Column, declaredName, leadsToDependents, type Reference } from '../../model/types.js';
import { valueOf } from '../../model/values/typed.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { type Cell, textIn } from '../cells/source-row.js';
import type { WayUp } from '../plan/link-plan.js';
import type { Assignment } from '../plan/parts.js';
import type { Plan } from '../plan/plan.js';
import { ambiguousOwner, Linker, type Pairing } from './linking.js';
import { isMade, RowGraph, type RowNode } from './row-graph.js';
import { type BoundShims, type ShimContext, shimFailure } from './shims.js';

/** One row as records that a user's hooks can see and change. */
export class ShimmedRow {
  /** The row's records that have not been dropped, the target first. */
  readonly records = new Map<RowNode, object>();
  readonly context: ShimContext;
  readonly graph: RowGraph;

  constructor(
    readonly plan: Plan,
    readonly shims: BoundShims,
    cells: readonly Cell[],
  ) {
    // A cell that has a shim stays text until the shim has seen it.
    this.graph = new RowGraph(plan, cells, (assignment, cell, { type }) =>
      shims.attribute(type, assignment.column) ? textIn(cell) : assignment.reader.convert(cell),
    );
    this.context = {
      row: shims.rowOf(plan, cells),
      params: plan.migration.params,
      make: (type, properties) => makeRecord(typeNamed(plan.model, type), properties),
    };
  }

  /** Takes the row through every step before the match. Returns false if it is skipped. Throws `RowError`. */
  async migrate(): Promise<boolean> {
    const [target] = this.graph.nodes;
    for (const node of this.graph.nodes) await this.fill(node);
    // A shim may have emptied a record's last cell, and then the record is not made after all.
    for (const node of this.graph.nodes) {
      if (!isMade(node) || (node.parent && !this.records.has(node.parent))) this.records.delete(node);
    }
    for (const node of this.records.keys()) {
      if (node.parent && node.part.parent) await this.join(node.parent, node.part.parent.reference, node);
    }

    await this.dropInvalid();
    if (!target || !this.records.has(target)) return false;
    await this.link();
    const migrated = [...this.records.values()];
    for (const [{ part }, record] of this.records) {
      for (const hook of this.shims.hooksFor(part.type, 'migrate')) await hook(record, { ...this.context, migrated });
    }
    return true;
  }

  /** Makes a node's record. The values that have no shim are set first, so that a shim can read them from `self`. */
  private async fill(node: RowNode): Promise<void> {
    const { type, assignments } = node.part;
    const self = blankRecord(type);
    this.records.set(node, self);
    const hooks = assignments.map(({ column }) => this.shims.attribute(type, column));
    for (const [index, { column }] of assignments.entries()) {
      if (!hooks[index]) setValue(self, column, node.values[index]);
    }
    for (const [index, assignment] of assignments.entries()) {
      const hook = hooks[index];
      const given = node.values[index];
      if (!hook || keyText(given) === undefined) continue;
      const { column, reader } = assignment;
      const isDefault = typeof given !== 'string';
      const input = isDefault ? reader.fallback!.typed : given;
      const result = await hook(input, { ...this.context, self }).catch(blaming(assignment));
      if (result == null || result === '') {
        this.graph.emptyValue(node, assignment);
      } else {
        // What a shim hands back unchanged is still the file's cell, in the file's notation.
        const cell = result === given ? this.graph.cellFor(node.element, assignment) : null;
        const text = cell ? reader.convert(cell) : reader.convertFromHook(result);
        node.values[index] = isDefault ? { fill: text } : text;
      }
      setValue(self, column, node.values[index]);
    }
  }

  /** Drops the records that a `valid` hook rejects, and the records that depend on those. */
  private async dropInvalid(): Promise<void> {
    const dropped = new Set<RowNode>();
    for (const [node, record] of this.records) {
      for (const hook of this.shims.hooksFor(node.part.type, 'valid')) {
        if (!(await hook(record, this.context))) dropped.add(node);
      }
    }
    if (dropped.size === 0) return;
    this.addDependents(dropped);
    for (const node of dropped) {
      const record = this.records.get(node)!;
      for (const reference of node.part.type.references) {
        for (const other of membersOf(record, reference)) unlink(record, reference, other, undefined);
      }
      this.records.delete(node);
    }
  }

  /** Adds to `dropped` the records that a path reaches from a dropped record, and those that are left with no owner. */
  private addDependents(dropped: Set<RowNode>): void {
    const owners = this.possibleOwners();
    for (const gone of dropped) {
      const isOwnerOfParent = gone.part.parent !== undefined && leadsToDependents(gone.part.parent.reference.inverse);
      for (const node of this.records.keys()) {
        const ownedAlongPath = isOwnerOfParent && gone.parent === node;
        const candidates = owners.get(node) ?? [];
        const orphaned = candidates.includes(gone) && candidates.every((owner) => dropped.has(owner));
        if (node.parent === gone || ownedAlongPath || orphaned) dropped.add(node);
      }
    }
  }

  /** For each dependent: the row's records that could own it, directly or across a gap. */
  private possibleOwners(): Map<RowNode, RowNode[]> {
    const linker = this.linker();
    const owners = new Map<RowNode, RowNode[]>();
    for (const { part, ways } of this.plan.ownerships) {
      for (const node of linker.nodesOf(part)) {
        owners.set(
          node,
          ways.flatMap((way) => nearestOn(way, node, linker)),
        );
      }
    }
    return owners;
  }

  /** A linker for the records that have not been dropped. */
  private linker(): Linker {
    this.graph.keepOnly((node) => this.records.has(node));
    return new Linker(this.graph);
  }

  private async link(): Promise<void> {
    const pairings = this.linker().pairings();
    // The linker may have added nodes to fill gaps, which have no records yet.
    for (const node of this.graph.nodes) if (!this.records.has(node)) await this.fill(node);
    for (const pairing of pairings) {
      const { from, link, to } = pairing.rivals ? await this.preferredOwner(pairing.from, pairing.rivals) : pairing;
      await this.join(from, link.reference, to);
    }
  }

  private async preferredOwner(node: RowNode, owners: readonly Pairing[]): Promise<Pairing> {
    const candidates = owners.map(({ to }) => this.records.get(to));
    // The hook of the most specific type decides.
    const hook = this.shims.hooksFor(node.part.type, 'preferredOwner').at(-1);
    const chosen = await hook?.(this.records.get(node), candidates);
    if (chosen == null) throw ambiguousOwner(node, owners);
    const owner = owners[candidates.indexOf(chosen)];
    if (!owner) {
      throw shimFailure(`${declaredName(node.part.type)}.preferredOwner`, 'it must return one of its candidates');
    }
    return owner;
  }

  /**
   * Sets a reference. Where only its inverse has a shim, the relation is set from the other side, so that the shim
   * runs.
   */
  private join(from: RowNode, reference: Reference, to: RowNode): Promise<void> {
    const isShimOnInverse =
      !this.shims.attribute(from.part.type, reference) && this.shims.attribute(to.part.type, reference.inverse);
    return isShimOnInverse ? this.setReference(to, reference.inverse, from) : this.setReference(from, reference, to);
  }

  /** Sets a reference to the candidate's record, or to whatever the reference's shim returns for that record. */
  private async setReference(holder: RowNode, reference: Reference, candidate: RowNode): Promise<void> {
    const self = this.records.get(holder);
    const record = this.records.get(candidate);
    if (!self || !record) return;
    const hook = this.shims.attribute(holder.part.type, reference);
    const other = hook ? await hook(record, { ...this.context, self }) : record;
    if (other == null) return;
    try {
      checkAccepted(self, reference, other);
    } catch (error) {
      throw shimFailure(`${declaredName(holder.part.type)}.${reference.property}`, (error as Error).message);
    }
    link(self, reference, other);
  }
}

/** Shows a node's value on its record. A virtual column, such as `@id`, is no property of a record. */
function setValue(record: object, column: Column, given: Given<string> | undefined): void {
  const text = keyText(given);
  if (text !== undefined && !isVirtual(column)) valuesOf(record)[column.name] = valueOf(column, text);
}

/** The row's first records on a dependent's way up. The dependent hangs on those records, whatever lies above them. */
function nearestOn({ between, top }: WayUp, dependent: RowNode, linker: Linker): readonly RowNode[] {
  for (const part of between) {
    const found = linker.candidatesFor(dependent, part);
    if (found.length > 0) return found;
  }
  return linker.candidatesFor(dependent, top);
}

/** Returns a handler that adds the name of the file's column to the failure of a value's shim. */
function blaming({ field }: Assignment): (error: RowError) => never {
  return (error) => {
    throw new RowError({ ...plainFault(error), field: field?.name ?? null });
  };
}
