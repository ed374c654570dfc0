import { plainFault, RowError } from '../../errors.js';
import { keyText } from '../../graph/flat/node.js';
import { typeNamed } from '../../model/names.js';
import { checkAccepted, link, unlink } from '../../model/records/links.js';
import { blankRecord, makeRecord } from '../../model/records/record.js';
import { membersOf, valuesOf } from '../../model/records/state.js';
import { declaredName, leadsToDependents, type Reference } from '../../model/types.js';
import { valueOf } from '../../model/values/typed.js';
import { isVirtual } from '../../model/virtual-columns.js';
import { type Cell, textIn } from '../cells/source-row.js';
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
    for (const node of this.graph.nodes)
      if (!isMade(node) || (node.parent && !this.records.has(node.parent))) this.records.delete(node);
    for (const node of this.records.keys())
      if (node.parent) await this.join(node.parent, node.part.parent!.reference, node);

    await this.dropInvalid();
    if (!this.records.has(target!)) return false;
    await this.link();
    const migrated = [...this.records.values()];
    for (const [{ part }, record] of this.records) {
      for (const hook of this.shims.of(part.type, 'migrate')) await hook(record, { ...this.context, migrated });
    }
    return true;
  }

  /** Sets the values that have no shim, and then the others, so that a shim can read its neighbours. */
  private async fill(node: RowNode): Promise<void> {
    const { type, assignments } = node.part;
    const self = blankRecord(type);
    this.records.set(node, self);
    const hooks = assignments.map(({ column }) => this.shims.attribute(type, column));
    const set = (index: number): void => {
      const { column } = assignments[index]!;
      const text = keyText(node.values[index]);
      if (text !== undefined && !isVirtual(column)) valuesOf(self)[column.name] = valueOf(column, text);
    };
    hooks.forEach((hook, index) => hook ?? set(index));
    for (const [index, hook] of hooks.entries()) {
      const assignment = assignments[index]!;
      const given = node.values[index];
      if (!hook || keyText(given) === undefined) continue;
      const isDefault = typeof given !== 'string';
      const result = await hook(isDefault ? assignment.reader.fallback!.typed : given, { ...this.context, self }).catch(
        blaming(assignment),
      );
      // What a shim hands back unchanged is still the file's cell, in the file's notation.
      const cell = result === given ? this.graph.cellFor(node.element, assignment) : null;

      if (result == null || result === '') this.graph.emptyValue(node, index);
      else {
        const text = cell ? assignment.reader.convert(cell) : assignment.reader.convertFromHook(result);
        node.values[index] = isDefault ? { fill: text } : text;
      }
      set(index);
    }
  }

  private async dropInvalid(): Promise<void> {
    const dropped = new Set<RowNode>();
    for (const [node, record] of this.records) {
      for (const hook of this.shims.of(node.part.type, 'valid'))
        if (!(await hook(record, this.context))) dropped.add(node);
    }
    const owners = dropped.size > 0 ? this.possibleOwners() : undefined;
    for (const gone of dropped) {
      for (const node of this.records.keys()) {
        const ownedAlongPath = gone.parent === node && leadsToDependents(gone.part.parent!.reference.inverse);
        const candidates = owners!.get(node) ?? [];
        const orphaned = candidates.includes(gone) && candidates.every((owner) => dropped.has(owner));
        if (node.parent === gone || ownedAlongPath || orphaned) dropped.add(node);
      }
    }
    for (const node of dropped) {
      const record = this.records.get(node)!;
      for (const reference of node.part.type.references) {
        for (const other of membersOf(record, reference)) unlink(record, reference, other, undefined);
      }
      this.records.delete(node);
    }
  }

  /** For each dependent: the row's records that could own it, directly or across a gap. */
  private possibleOwners(): Map<RowNode, RowNode[]> {
    const linker = this.linker();
    return new Map(
      this.plan.ownerships.flatMap(({ part, ways }) =>
        linker.nodesOf(part).map((node) => {
          // The way through a record of the row depends on that record, whatever lies above it.
          const nearest = ways.map(
            (way) => way.map(({ to }) => linker.beside(node, to)).find((found) => found.length > 0) ?? [],
          );
          return [node, nearest.flat()] as const;
        }),
      ),
    );
  }

  private linker(): Linker {
    this.graph.keepOnly((node) => this.records.has(node));
    return new Linker(this.graph);
  }

  private async link(): Promise<void> {
    const pairings = this.linker().pairings();
    for (const node of this.graph.nodes) if (!this.records.has(node)) await this.fill(node);
    for (const pairing of pairings) {
      const { from, link, to } = pairing.rivals ? await this.preferredOwner(pairing.from, pairing.rivals) : pairing;
      await this.join(from, link.reference, to);
    }
  }

  private async preferredOwner(node: RowNode, owners: readonly Pairing[]): Promise<Pairing> {
    const candidates = owners.map(({ to }) => this.records.get(to)!);
    const chosen = await this.shims.of(node.part.type, 'preferredOwner').at(-1)?.(this.records.get(node), candidates);
    if (chosen == null) throw ambiguousOwner(owners);
    const owner = owners[candidates.indexOf(chosen)];
    if (!owner)
      throw shimFailure(`${declaredName(node.part.type)}.preferredOwner`, 'it must return one of its candidates');
    return owner;
  }

  /** Sets a reference, to what the shim of either of its sides makes of the other record. */
  private async join(from: RowNode, forward: Reference, to: RowNode): Promise<void> {
    const flipped =
      !this.shims.attribute(from.part.type, forward) && this.shims.attribute(to.part.type, forward.inverse);
    const [holder, reference, candidate] = flipped ? [to, forward.inverse, from] : [from, forward, to];
    const [self, record] = [this.records.get(holder), this.records.get(candidate)];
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

function blaming({ field }: Assignment): (error: RowError) => never {
  return (error) => {
    throw new RowError({ ...plainFault(error), field: field?.name ?? null });
  };
}
